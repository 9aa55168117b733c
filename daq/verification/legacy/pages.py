"""Compare a legacy document's pages with the phrases that its evidence requires."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from daq.verification.pdf_text import Piece, is_right_to_left, open_pdf, pieces_of

_PT_PER_MM = 72 / 25.4
_SIDE_PT, _FOOT_PT, _HEAD_PT = (mm * _PT_PER_MM for mm in (17, 19, 14))
_PLACE_IN_A_LIST = re.compile(r"[0-9]{1,3}\.")
_UNSEEN = re.compile(  # the rest of Unicode's "default ignorable" characters
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\ufe00-\ufe0f\U000e0100-\U000e01ef]"
)
_BRACKET = re.compile(r"[()\[\]{}]")
_RIGHT_TO_LEFT = re.compile("([\u0590-\u08ff\ufb1d-\ufefc]+)")
_LONGEST_QUOTE = 200
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")  # printed as their codes
# Every word in the templates of release 1.1.0, in lower case, by template.
TEMPLATE_WORDS: dict[str, str] = json.loads(
    Path(__file__).with_name("template_words.json").read_text("utf-8")
)


class ExpectedText(NamedTuple):
    """The phrases that a document must print.

    With a `template`, the document may add only that template's words, and all its text must be
    inside the margins. These two rules do not apply to release 1.0.0.
    """

    on_first_page: Sequence[str]
    anywhere: Sequence[str]
    watermark: bool
    template: str | None = None


def find_problems(pdf: bytes, expected: ExpectedText) -> Iterator[str]:
    """Yield each phrase that is missing from the pages, and the first text that is added."""
    reader = open_pdf(pdf)
    pieces, count = pieces_of(reader), len(reader.pages)
    text = _Text(pieces, exact=bool(expected.template))
    for phrase in expected.on_first_page:
        if not text.shows(phrase, page=0):
            yield (
                f"The first page does not say “{_quote(phrase)}”, as the PDF's attached data does."
            )
    for phrase in expected.anywhere:
        if not text.shows(phrase):
            yield f"The pages leave out “{_quote(phrase)}”"
    if expected.watermark and not all(text.shows("SIMULATED", page) for page in range(count)):
        yield "The readings are simulated, but a page lacks the watermark."
    if expected.template:
        for page in range(count):
            if not text.shows(f"Page {page + 1} of {count}", page):
                yield f"Page {page + 1} of {count} is not numbered so."
        yield from _unexpected_text(
            text, expected.template, [page.mediabox for page in reader.pages]
        )


def _unexpected_text(text: "_Text", template: str, boxes: Sequence[Any]) -> Iterator[str]:
    """Yield a problem for the first added text, and for the first text outside the margins."""
    if piece := next(text.unaccounted(TEMPLATE_WORDS[template]), None):
        yield (
            f"Page {piece.page + 1} says “{piece.text.strip()}”, but this text is not in the PDF's "
            "attached data."
        )
    for piece in text.pieces:
        if _runs_off(piece, boxes[piece.page].width, boxes[piece.page].height):
            yield f"“{_quote(piece.text.strip())}” runs off page {piece.page + 1}."
            return


def _runs_off(piece: Piece, width_pt: float, height_pt: float) -> bool:
    inked = [cluster for cluster in piece.clusters if cluster.text.strip()]
    if piece.mark is None or piece.in_picture or not inked:
        return False
    return not _FOOT_PT < piece.y_pt < height_pt - _HEAD_PT or not all(
        cluster.left_pt > _SIDE_PT and cluster.right_pt < width_pt - _SIDE_PT for cluster in inked
    )


def _quote(phrase: str) -> str:
    return phrase if len(phrase) <= _LONGEST_QUOTE else f"{phrase[:_LONGEST_QUOTE]}…"


class _Text:
    """The pages' characters in one string, without spaces, since lines break anywhere."""

    def __init__(self, pieces: list[Piece], *, exact: bool) -> None:
        self.pieces, self._exact = pieces, exact
        # A cluster whose marks are at several heights is written once for each height.
        self._echoes = {
            _essence(after.clusters[0].text)
            for before, after in pairwise(pieces)
            if before.clusters[-1].text == after.clusters[0].text
            and before.y_pt != after.y_pt
            and not after.clusters[0].text.isascii()
        } - {""}
        self._words = [(piece, word) for piece in pieces for word in _words(piece.text)]
        self._whole = "".join(word for _, word in self._words)
        self._pages = [piece.page for piece, word in self._words for _ in word]
        marks = {character for character in self._whole if not self._counts(character)}
        self._gap = f"[{re.escape(''.join(marks))} ]*?"
        self._shown = bytearray(len(self._whole))

    def shows(self, phrase: str, page: int | None = None) -> bool:
        """Return whether a phrase is printed, and mark its characters as accounted for."""
        wanted = _essence(_CONTROLS.sub(lambda found: f"[U+{ord(found[0]):04X}]", phrase))
        if not is_right_to_left(wanted):
            return self._finds(wanted, page, loose=not self._exact)
        if not self._exact:  # 1.0.0 could scramble a long word
            return not Counter(filter(_is_lettering, wanted)) - Counter(self._whole)
        # Beside Arabic or Hebrew, punctuation changes sides. A PDF does not give a bracket's
        # direction, so the parts around a bracket may be in any order.
        return self._finds(wanted, page, loose=True) or (
            bool(_BRACKET.search(wanted))
            and all(self._finds(part, page, loose=True) for part in _one_way_parts(wanted))
        )

    def _finds(self, wanted: str, page: int | None, *, loose: bool) -> bool:
        spans = [match.span() for match in re.finditer(self._pattern(wanted, loose), self._whole)]
        for start, end in spans:
            self._shown[start:end] = b"\1" * (end - start)
        return any(page is None or self._pages[start] == page for start, _ in spans)

    def _pattern(self, wanted: str, loose: bool) -> str:
        units = re.findall(
            "|".join([*map(re.escape, sorted(self._echoes, key=len, reverse=True)), "."]), wanted
        )
        parts = []
        for unit, same in groupby(units):
            if not loose or self._counts(unit):
                more = "," * (unit in self._echoes)
                parts.append(f"(?:{re.escape(unit)}){{{len(list(same))}{more}}}")
        return (self._gap if loose else "").join(parts)

    def _counts(self, unit: str) -> bool:
        return _is_lettering(unit[0]) or (unit == "." and not self._exact)

    def unaccounted(self, fixed: str) -> Iterator[Piece]:
        """Yield the pieces with a word that is in no phrase and not in the template's words.

        A number never counts as a word of the template.
        """
        known = {word for word in _words(fixed.casefold()) if not re.search(r"\d", word)}
        end = 0
        for piece, word in self._words:
            start, end = end, end + len(word)
            if not (
                all(self._shown[start:end])
                or not _is_lettering(word[0])
                or word.casefold() in known
                or piece.in_picture
                or _PLACE_IN_A_LIST.fullmatch(piece.text)
            ):
                yield piece


def _one_way_parts(text: str) -> Iterator[str]:
    for between_brackets in _BRACKET.split(text):
        yield from filter(None, _RIGHT_TO_LEFT.split(between_brackets))


def _words(text: str) -> list[str]:
    """Split a text into its words and the punctuation between them."""
    return [
        "".join(word)
        for spaced in text.split()
        for _, word in groupby(_essence(spaced), _is_lettering)
    ]


def _is_lettering(character: str) -> bool:
    return unicodedata.category(character).startswith(("L", "M", "Nd"))


def _essence(text: str) -> str:
    """Remove invisible characters, and give letters that look the same one spelling."""
    return "".join(
        character
        for character in unicodedata.normalize("NFD", text)
        if unicodedata.category(character) not in ("Cf", "Zs", "Cc")
        and not _UNSEEN.match(character)
    )
