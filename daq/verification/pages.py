"""Compare the text on a document's pages with its presentation, paragraph by paragraph.

Each text of the presentation is one paragraph in the PDF's structure. The footer, the watermark
and a repeated table header are outside that structure. Any other text makes the document fail.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, permutations, zip_longest

from pypdf import PdfReader

from daq.messages import Message
from daq.verification.evidence import Evidence
from daq.verification.pdf_text import Piece, is_right_to_left, open_pdf, pieces_of
from daq.verification.presentation import all_blocks, printed_text, templates_of

_PT_PER_MM = 72 / 25.4
_MARGIN_TOLERANCE_MM = 3  # punctuation may hang into a margin, and the logo is raised into one
_IGNORABLE = re.compile(  # Unicode's "default ignorable" characters that are not of category Cf
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\ufe00-\ufe0f\U000e0100-\U000e01ef]"
)
_BRACKET = re.compile(r"[()\[\]{}]")
_RIGHT_TO_LEFT = re.compile("([\u0590-\u08ff\ufb1d-\ufefc]+)")
_LONGEST_QUOTATION = 200


def find_problems(pdf: bytes, document: Evidence) -> Iterator[str]:
    """Yield the first difference of each kind between the PDF and the presentation."""
    reader = open_pdf(pdf)
    pieces = [
        piece
        for piece in pieces_of(reader)
        if _normalise_visible_text(piece.text) and not piece.in_picture
    ]
    body = [piece for piece in pieces if piece.paragraph is not None]
    yield from _paragraph_problems(body, document)
    yield from _margin_problems(body, reader, document.presentation.margins_mm)
    yield from _footer_problems([p for p in pieces if p.paragraph is None], reader, document)


def _paragraph_problems(pieces: Sequence[Piece], document: Evidence) -> Iterator[str]:
    texts = (printed_text(template, document.content) for template in templates_of(document))
    paragraphs = (list(group) for _, group in groupby(pieces, lambda piece: piece.paragraph))
    for text, paragraph in zip_longest(filter(_normalise_visible_text, texts), paragraphs):
        if paragraph is None:
            yield Message("The document does not print “{text}”", text=_shorten_quotation(text))
            return
        if text is None or not _paragraph_shows_text(paragraph, text):
            found = _shorten_quotation("".join(piece.text for piece in paragraph))
            template = "Page {page} says “{found}”, but the PDF's attached data says “{text}”."
            if text is None:
                template = (
                    "Page {page} says “{found}”, but this text is not in the PDF's attached data."
                )
            yield Message(
                template,
                page=paragraph[0].page + 1,
                found=found,
                text=_shorten_quotation(text or ""),
            )
            return


def _footer_problems(
    pieces: Sequence[Piece], reader: PdfReader, document: Evidence
) -> Iterator[str]:
    presentation, count = document.presentation, len(reader.pages)

    def joined(templates: Sequence[str], **page_numbers: str) -> str:
        content = document.content | page_numbers
        return _normalise_visible_text(
            "".join(printed_text(template, content) for template in templates)
        )

    headers = {"", *(joined(block.header) for block in all_blocks(presentation.blocks))}
    watermark = joined([presentation.watermark or ""])
    for index in range(count):
        footer = joined(presentation.footer, page=str(index + 1), pages=str(count))
        orders = (
            order for header in headers for order in permutations((header, footer, watermark))
        )
        found = " ".join(piece.text for piece in pieces if piece.page == index)
        if _normalise_visible_text(found) not in map("".join, orders):
            yield Message(
                "Page {page} says “{found}” outside its paragraphs, but the PDF's attached data "
                "has a different footer or watermark.",
                page=index + 1,
                found=_shorten_quotation(found),
            )
            return


def _margin_problems(
    pieces: Sequence[Piece], reader: PdfReader, margins_mm: Sequence[float]
) -> Iterator[str]:
    side, top, bottom = (max(mm - _MARGIN_TOLERANCE_MM, 0) * _PT_PER_MM for mm in margins_mm)
    for piece in pieces:
        page_box = reader.pages[piece.page].mediabox
        inked = [cluster for cluster in piece.clusters if cluster.text.strip()]
        fits_across = all(side < c.left_pt and c.right_pt < page_box.width - side for c in inked)
        if not (fits_across and bottom < piece.y_pt < page_box.height - top):
            yield Message(
                "“{text}” runs off page {page}.",
                text=_shorten_quotation(piece.text),
                page=piece.page + 1,
            )
            return


def _paragraph_shows_text(paragraph: Sequence[Piece], text: str) -> bool:
    found, expected = (
        _normalise_visible_text("".join(piece.text for piece in paragraph)),
        _normalise_visible_text(text),
    )
    if found == expected:
        return True
    # A cluster whose marks are at several heights is written once for each height.
    repeated = {
        _normalise_visible_text(after.clusters[0].text)
        for before, after in pairwise(paragraph)
        if before.clusters[-1].text == after.clusters[0].text and before.y_pt != after.y_pt
    }
    repeated = {cluster for cluster in repeated if any(map(_is_mark, cluster))}
    if not is_right_to_left(expected):
        return bool(re.fullmatch(_text_pattern(expected, repeated), found))
    # Beside Arabic or Hebrew, punctuation changes sides, so only letters and digits are compared.
    letters = _letters_and_digits(found)
    if re.fullmatch(_text_pattern(_letters_and_digits(expected), repeated), letters):
        return True
    # A PDF does not give a bracket's direction, so the parts around it may be in any order.
    parts = (part for text in _BRACKET.split(expected) for part in _RIGHT_TO_LEFT.split(text))
    added = set(Counter(letters) - Counter(expected)) - set("".join(repeated))
    has_parts = all(
        re.search(_text_pattern(_letters_and_digits(part), repeated), letters) for part in parts
    )
    return bool(_BRACKET.search(expected)) and has_parts and not added


def _text_pattern(text: str, repeated: set[str]) -> str:
    """Return a regular expression for the text, in which each `repeated` cluster may recur."""
    clusters = "|".join([*map(re.escape, sorted(repeated, key=len, reverse=True)), "."])
    return "".join(
        f"(?:{re.escape(cluster)}){{{len(list(run))}{',' if cluster in repeated else ''}}}"
        for cluster, run in groupby(re.findall(clusters, text))
    )


def _is_mark(character: str) -> bool:
    return unicodedata.category(character).startswith("M")


def _letters_and_digits(text: str) -> str:
    return "".join(c for c in text if unicodedata.category(c).startswith(("L", "M", "Nd")))


def _normalise_visible_text(text: str) -> str:
    """Remove what leaves no ink, and give letters that look the same one spelling."""
    return "".join(
        character
        for character in unicodedata.normalize("NFD", text)
        if unicodedata.category(character) not in ("Cf", "Zs", "Cc")
        and not _IGNORABLE.match(character)
    )


def _shorten_quotation(text: str) -> str:
    text = text.strip()
    return text if len(text) <= _LONGEST_QUOTATION else f"{text[:_LONGEST_QUOTATION]}…"
