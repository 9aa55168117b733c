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

_GLYPH_MAPPING = re.compile(rb"<([0-9A-F]+)> <([0-9A-F]+)>")
_MAX_GAP_PT = 4  # table cells are farther apart than this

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
        """The text of all the clusters."""
        return "".join(cluster.text for cluster in self.clusters)

    @property
    def left_pt(self) -> float:
        """The position of the left edge."""
        return min(cluster.left_pt for cluster in self.clusters)

    @property
    def right_pt(self) -> float:
        """The position of the right edge."""
        return max(cluster.right_pt for cluster in self.clusters)


def open_pdf(pdf: bytes) -> PdfReader:
    """Parse a PDF from memory."""
    return PdfReader(BytesIO(pdf))


def pieces_of(reader: PdfReader) -> list[Piece]:
    """Return all the text in the order of the PDF's structure.

    A table cell that continues on the next page is kept together, and the footers come last.
    """
    pages = {page.indirect_reference: index for index, page in enumerate(reader.pages)}
    marks = _marked_content(reader.root_object.get("/StructTreeRoot", []), None, False, None)
    order: dict[object, tuple[int, bool, int | None]] = {
        (pages.get(page), mark): (index, in_picture, paragraph)
        for index, (page, mark, in_picture, paragraph) in enumerate(marks)
    }
    last = len(order), False, None
    drawn = [
        piece for index, page in enumerate(reader.pages) for piece in _pieces_on_page(page, index)
    ]
    for piece in drawn:
        _, piece.in_picture, piece.paragraph = order.get((piece.page, piece.mark), last)
    drawn.sort(key=lambda piece: order.get((piece.page, piece.mark), last)[0])
    return list(_in_reading_order([piece for piece in drawn if piece.clusters]))


def is_right_to_left(text: str) -> bool:
    """Return whether a text has a character that is written from right to left."""
    return any(unicodedata.bidirectional(character) in ("R", "AL") for character in text)


def _marked_content(
    node: Any, page: object, in_picture: bool, paragraph: int | None
) -> Iterator[tuple[Any, int, bool, int | None]]:
    node = node.get_object() if hasattr(node, "get_object") else node
    if isinstance(node, int):
        yield page, node, in_picture, paragraph
    elif isinstance(node, list):
        for child in node:
            yield from _marked_content(child, page, in_picture, paragraph)
    else:
        children, in_picture = node.get("/MCID", node.get("/K", [])), in_picture or _is_figure(node)
        if paragraph is None and node.get("/S") in ("/P", "/H1"):
            paragraph = node.indirect_reference.idnum
        page = node.raw_get("/Pg") if "/Pg" in node else page
        yield from _marked_content(children, page, in_picture, paragraph)


def _is_figure(node: Any) -> bool:
    return bool(node.get("/S") == "/Figure")


class _Font:
    def __init__(self, font: Any) -> None:
        mapping = font["/ToUnicode"].get_data().partition(b"endcodespacerange")[2]
        self._texts = {
            int(code, 16): bytes.fromhex(text.decode()).decode("utf-16-be")
            for code, text in _GLYPH_MAPPING.findall(mapping)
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
        """Yield each glyph's text, and its width as a fraction of the font size."""
        for start in range(0, len(shown), self._code_bytes):
            code = int.from_bytes(shown[start : start + self._code_bytes])
            yield self._texts.get(code, "\N{REPLACEMENT CHARACTER}"), self._widths.get(code, 0)


def _pieces_on_page(page: PageObject, number: int) -> Iterator[Piece]:
    resources: Any = page["/Resources"]
    fonts = {name: _Font(font.get_object()) for name, font in resources["/Font"].items()}
    for operator, operands, transform, span in _drawing_operations(page):
        match operator:
            case b"BT":
                piece = Piece(number, span.get("/MCID"), transform.ctm[5])
                yield piece
            case b"Tf":
                font, size = fonts[operands[0]], operands[1]
            case b"Tm":
                scale, *_, x_pt, _ = Transformation(tuple(operands)).transform(transform).ctm
            case b"Tj" | b"TJ" | b"'" | b'"':
                shown = operands[0] if operator == b"TJ" else operands[-1:]
                clusters = list(_split_into_clusters(shown, font, size * scale, x_pt))
                if actual_text := span.get("/ActualText"):  # several glyphs for one cluster
                    text = actual_text.decode(
                        "utf-16" if actual_text[:2] == b"\xfe\xff" else "latin-1"
                    )
                    clusters = [Cluster(text, clusters[0].left_pt, clusters[-1].right_pt)]
                piece.clusters += clusters


def _drawing_operations(
    page: PageObject,
) -> Iterator[tuple[bytes, Any, Transformation, dict[str, Any]]]:
    """Yield each drawing operation with its transformation and its enclosing spans' properties."""
    transforms = [Transformation()]
    spans: list[dict[str, Any]] = [{}]
    for operands, operator in ContentStream(page["/Contents"], page.pdf, "bytes").operations:
        match operator:
            case b"q":
                transforms.append(transforms[-1])
            case b"Q":
                transforms.pop()
            case b"cm":
                transforms[-1] = Transformation(tuple(operands)).transform(transforms[-1])
            case b"BMC" | b"BDC":
                spans.append(spans[-1] | dict(*operands[1:]))
            case b"EMC":
                spans.pop()
            case _:
                yield operator, operands, transforms[-1], spans[-1]


def _split_into_clusters(
    shown: list[Any], font: _Font, size_pt: float, x_pt: float
) -> Iterator[Cluster]:
    for part in shown:
        if not isinstance(part, bytes):
            x_pt -= part / 1000 * size_pt
            continue
        for text, width in font.glyphs(part):
            yield Cluster(text, x_pt, x_pt + width * size_pt)
            x_pt += width * size_pt


def _in_reading_order(pieces: list[Piece]) -> Iterator[Piece]:
    """Reverse Arabic and Hebrew text, because glyphs are always drawn from the left."""
    sequence: list[Piece] = []
    for piece in pieces:
        if sequence and not _continues_sequence(sequence, piece):
            yield from _reverse_if_right_to_left(sequence)
            sequence = []
        sequence.append(piece)
    yield from _reverse_if_right_to_left(sequence)


def _continues_sequence(sequence: list[Piece], piece: Piece) -> bool:
    """Return whether a piece adjoins the sequence. A change of font or height can split a word."""
    before = sequence[-1]
    return (
        not any(_is_left_to_right(part.text) for part in (before, piece))
        and abs(piece.y_pt - before.y_pt) < 2 * _MAX_GAP_PT
        and piece.left_pt > before.left_pt - _MAX_GAP_PT
        and piece.left_pt < max(part.right_pt for part in sequence) + 2 * _MAX_GAP_PT
        and piece.right_pt > before.right_pt - 2 * _MAX_GAP_PT
    )


def _is_left_to_right(text: str) -> bool:
    return any(unicodedata.bidirectional(character) in ("L", "EN", "AN") for character in text)


def _reverse_if_right_to_left(sequence: list[Piece]) -> list[Piece]:
    if not any(is_right_to_left(piece.text) for piece in sequence):
        return sequence
    for piece in sequence:
        piece.clusters.reverse()
    return sequence[::-1]
