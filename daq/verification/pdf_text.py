"""Extract the text that a typeset PDF draws, in reading order and with its position.

pypdf's own extraction mixes up Arabic, Hebrew, Thai and Indic scripts, and gives no extents. So
this follows the few operators that typst writes.
"""

import logging
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any, NamedTuple

from pypdf import PageObject, PdfReader, Transformation
from pypdf.generic import ContentStream

_MAPPED = re.compile(rb"<([0-9A-F]+)> <([0-9A-F]+)>")
_TOUCHING_PT = 4  # table cells are farther apart than this

logging.getLogger("pypdf").setLevel(logging.CRITICAL)  # pycnolab reports a damaged file once


class Cluster(NamedTuple):
    """A letter, or several that a font draws as one."""

    text: str
    left_pt: float
    right_pt: float


@dataclass
class Piece:
    """Text in one font on one line."""

    page: int  # from 0
    mark: int | None  # its number in the document's structure; a footer has none
    y_pt: float
    clusters: list[Cluster] = field(default_factory=list)
    in_picture: bool = False
    paragraph: int | None = None  # identifies the paragraph or heading that holds it

    @property
    def text(self) -> str:
        return "".join(each.text for each in self.clusters)

    @property
    def left_pt(self) -> float:
        return min(each.left_pt for each in self.clusters)

    @property
    def right_pt(self) -> float:
        return max(each.right_pt for each in self.clusters)


def open_pdf(pdf: bytes) -> PdfReader:
    """Parse a PDF from memory."""
    return PdfReader(BytesIO(pdf))


def pieces_of(reader: PdfReader) -> list[Piece]:
    """A cell that runs on to the next page is in one stretch, and the footers come last."""
    pages = {page.indirect_reference: place for place, page in enumerate(reader.pages)}
    marks = _marks(reader.root_object.get("/StructTreeRoot", []), None, False, None)
    order: dict[object, tuple[int, bool, int | None]] = {
        (pages.get(page), mark): (place, in_picture, paragraph)
        for place, (page, mark, in_picture, paragraph) in enumerate(marks)
    }
    last = len(order), False, None
    drawn = [each for place, page in enumerate(reader.pages) for each in _drawn(page, place)]
    for piece in drawn:
        _, piece.in_picture, piece.paragraph = order.get((piece.page, piece.mark), last)
    drawn.sort(key=lambda piece: order.get((piece.page, piece.mark), last)[0])
    return list(_in_reading_order([each for each in drawn if each.clusters]))


def is_right_to_left(text: str) -> bool:
    return any(unicodedata.bidirectional(each) in ("R", "AL") for each in text)


def _marks(
    node: Any, page: object, in_picture: bool, paragraph: int | None
) -> Iterator[tuple[Any, int, bool, int | None]]:
    node = node.get_object() if hasattr(node, "get_object") else node
    if isinstance(node, int):
        yield page, node, in_picture, paragraph
    elif isinstance(node, list):
        for each in node:
            yield from _marks(each, page, in_picture, paragraph)
    else:
        below, in_picture = node.get("/MCID", node.get("/K", [])), in_picture or _is_figure(node)
        if paragraph is None and node.get("/S") in ("/P", "/H1"):
            paragraph = node.indirect_reference.idnum
        page = node.raw_get("/Pg") if "/Pg" in node else page
        yield from _marks(below, page, in_picture, paragraph)


def _is_figure(node: Any) -> bool:
    return bool(node.get("/S") == "/Figure")


class _Font:
    def __init__(self, font: Any) -> None:
        mapping = font["/ToUnicode"].get_data().partition(b"endcodespacerange")[2]
        self._texts = {
            int(code, 16): bytes.fromhex(text.decode()).decode("utf-16-be")
            for code, text in _MAPPED.findall(mapping)
        }
        if font["/Subtype"] == "/Type3":  # colour glyphs
            self._code_bytes, scale = 1, font["/FontMatrix"][0]
            self._widths = {code: width * scale for code, width in enumerate(font["/Widths"])}
        else:
            self._code_bytes, spans = 2, font["/DescendantFonts"][0].get_object()["/W"]
            self._widths = {
                code: width / 1000
                for first, last, width in zip(spans[::3], spans[1::3], spans[2::3], strict=True)
                for code in range(first, min(last + 1, 2**16))
            }

    def glyphs(self, shown: bytes) -> Iterator[tuple[str, float]]:
        """Each one's text, and its width as a share of the font's size."""
        for start in range(0, len(shown), self._code_bytes):
            code = int.from_bytes(shown[start : start + self._code_bytes])
            yield self._texts.get(code, "\N{REPLACEMENT CHARACTER}"), self._widths.get(code, 0)


def _drawn(page: PageObject, number: int) -> Iterator[Piece]:
    resources: Any = page["/Resources"]
    fonts = {name: _Font(font.get_object()) for name, font in resources["/Font"].items()}
    for operator, operands, frame, span in _operations(page):
        match operator:
            case b"BT":
                piece = Piece(number, span.get("/MCID"), frame.ctm[5])
                yield piece
            case b"Tf":
                font, size = fonts[operands[0]], operands[1]
            case b"Tm":
                scale, *_, x_pt, _ = Transformation(tuple(operands)).transform(frame).ctm
            case b"Tj" | b"TJ" | b"'" | b'"':
                shown = operands[0] if operator == b"TJ" else operands[-1:]
                clusters = list(_clusters(shown, font, size * scale, x_pt))
                if meant := span.get("/ActualText"):  # several glyphs for one cluster
                    text = meant.decode("utf-16" if meant[:2] == b"\xfe\xff" else "latin-1")
                    clusters = [Cluster(text, clusters[0].left_pt, clusters[-1].right_pt)]
                piece.clusters += clusters


def _operations(page: PageObject) -> Iterator[tuple[bytes, Any, Transformation, dict[str, Any]]]:
    """Each with the frame that it draws in, and what the spans around it say."""
    frames = [Transformation()]
    spans: list[dict[str, Any]] = [{}]
    for operands, operator in ContentStream(page["/Contents"], page.pdf, "bytes").operations:
        match operator:
            case b"q":
                frames.append(frames[-1])
            case b"Q":
                frames.pop()
            case b"cm":
                frames[-1] = Transformation(tuple(operands)).transform(frames[-1])
            case b"BMC" | b"BDC":
                spans.append(spans[-1] | dict(*operands[1:]))
            case b"EMC":
                spans.pop()
            case _:
                yield operator, operands, frames[-1], spans[-1]


def _clusters(shown: list[Any], font: _Font, size_pt: float, x_pt: float) -> Iterator[Cluster]:
    for part in shown:
        if not isinstance(part, bytes):
            x_pt -= part / 1000 * size_pt
            continue
        for text, width in font.glyphs(part):
            yield Cluster(text, x_pt, x_pt + width * size_pt)
            x_pt += width * size_pt


def _in_reading_order(pieces: list[Piece]) -> Iterator[Piece]:
    """Glyphs are always drawn from the left, so Arabic and Hebrew are turned round."""
    stretch: list[Piece] = []
    for piece in pieces:
        if stretch and not _carries_on(stretch, piece):
            yield from _turned(stretch)
            stretch = []
        stretch.append(piece)
    yield from _turned(stretch)


def _carries_on(stretch: list[Piece], piece: Piece) -> bool:
    """One word may be in several pieces, as its font or the height of its marks changes."""
    before = stretch[-1]
    return (
        not any(_is_left_to_right(each.text) for each in (before, piece))
        and abs(piece.y_pt - before.y_pt) < 2 * _TOUCHING_PT
        and piece.left_pt > before.left_pt - _TOUCHING_PT
        and piece.left_pt < max(each.right_pt for each in stretch) + 2 * _TOUCHING_PT
        and piece.right_pt > before.right_pt - 2 * _TOUCHING_PT
    )


def _is_left_to_right(text: str) -> bool:
    return any(unicodedata.bidirectional(each) in ("L", "EN", "AN") for each in text)


def _turned(stretch: list[Piece]) -> list[Piece]:
    if not any(is_right_to_left(each.text) for each in stretch):
        return stretch
    for piece in stretch:
        piece.clusters.reverse()
    return stretch[::-1]
