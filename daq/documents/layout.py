"""Build a document's presentation: blocks of text templates that refer to the document's content.

A layout never copies a value or a user's text into a template. It formats a `Field`, which gives a
placeholder, so the verifiers can fill every template again from the signed content.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from daq.documents import qr
from daq.verification.evidence import Block, Presentation

_MARGINS_MM = 20, 15, 18  # at the sides, the top and the bottom

Row = Sequence["str | Field"]
OptionalBlock = Block | None


class Field:
    """A value in the content. In an f-string it gives its placeholder, with the format, if any."""

    def __init__(self, value: Any, path: str = "") -> None:
        self.value, self.path = value, path

    def __getitem__(self, key: str | int) -> "Field":
        value = self.value[key] if isinstance(self.value, list) else self.value.get(key)  # type: ignore[index]
        return Field(value, f"{self.path}.{key}".lstrip("."))

    def __iter__(self) -> Iterator["Field"]:
        return (self[index] for index in range(len(self)))

    def __len__(self) -> int:
        return len(self.value or ())

    def __bool__(self) -> bool:
        return bool(self.value)

    def __format__(self, name: str) -> str:
        """Return the placeholder, or no text if the value is absent."""
        if self.value is None:
            return ""
        return f"{{{self.path}:{name}}}" if name else f"{{{self.path}}}"


def joined(separator: str, parts: Iterable[str | Field | None]) -> str:
    """Join the parts that are present."""
    return separator.join(f"{part}" for part in parts if part)


def _cells_as_text(row: Row) -> list[str]:
    return [f"{text}" for text in row]


def _build_block(kind: str, rows: Iterable[Row] = (), **options: Any) -> Block:
    return Block(kind=kind, rows=[_cells_as_text(row) for row in rows], **options)


def _build_container(kind: str, blocks: Iterable[OptionalBlock], **options: Any) -> Block:
    return _build_block(kind, blocks=[block for block in blocks if block], **options)


def heading(text: str) -> Block:
    """Return a section heading."""
    return _build_block("heading", [[text]])


def paragraph(*lines: str | Field, style: str = "normal") -> OptionalBlock:
    """Return lines of text. The styles are normal, quiet, small, large, alert, verdict and end."""
    rows = [[line] for line in lines if line]
    return _build_block("paragraph", rows, style=style) if rows else None


def headline(value: str | Field, unit: str = "", *, size_pt: int) -> Block:
    """Return a document's main figure, with its unit."""
    return _build_block("headline", [[value, unit]], size_pt=size_pt)


def entries(*pairs: tuple[str, str | Field | None]) -> OptionalBlock:
    """Return labelled values, without those that are absent."""
    rows = [(label, value) for label, value in pairs if value]
    return _build_block("entries", rows) if rows else None


def numbered(items: Iterable[str | Field | Row]) -> OptionalBlock:
    """Return a numbered list. An item may have several lines."""
    lines = ([item] if isinstance(item, str | Field) else item for item in items)
    rows = [[f"{number}.", *item] for number, item in enumerate(lines, 1)]
    return _build_block("numbered", rows) if rows else None


def table(
    header: Row,
    rows: Sequence[Row],
    *,
    figures: Iterable[int] = (),
    widths: Sequence[float] | None = None,
    has_total: bool = False,
    size_pt: float = 9.5,
) -> OptionalBlock:
    """Return a table. `figures` are the columns that are aligned to the right.

    Without relative `widths`, each column is as wide as its figures need. A row with too few cells
    has its first cell stretched.
    """
    options = {"figures": list(figures), "widths": widths, "has_total": has_total}
    return (
        _build_block("table", rows, header=_cells_as_text(header), size_pt=size_pt, **options)
        if rows
        else None
    )


def picture(file_name: str, description: str) -> Block:
    """Return one of the document's pictures. The verifiers do not check pictures."""
    return _build_block("picture", file=file_name, description=description)


def section(title: str, *blocks: OptionalBlock) -> OptionalBlock:
    """Return blocks under a heading, or nothing if there are no blocks."""
    return group(heading(title), *blocks) if any(blocks) else None


def group(*blocks: OptionalBlock, keep_together: bool = False) -> Block:
    """Return blocks one below the other. Those kept together stay on one page if they can."""
    return _build_container("group", blocks, keep_together=keep_together)


def panel(*blocks: OptionalBlock, is_alarm: bool = False) -> Block:
    """Return blocks on a coloured background."""
    return _build_container("panel", blocks, is_alarm=is_alarm)


def columns(*blocks: OptionalBlock) -> Block:
    """Return blocks side by side."""
    return _build_container("columns", blocks)


def signature_lines(*parties: str) -> Block:
    """Return lines side by side, on which these parties sign a printed copy."""
    return _build_block("signatures", [parties])


def date_and_time(timestamp: Field) -> str:
    """Return the template of a UTC time."""
    return f"{timestamp:date}, {timestamp:time} UTC"


def verification_advice(content: Field) -> OptionalBlock:
    """Return the paragraph that tells the reader how to verify the document."""
    return paragraph(
        "This PDF is digitally signed. To verify the PDF, open it with the laboratory's "
        "checker (a web page that works offline).",
        f"Fingerprint of the signing key (SHA-256): {content['signer_fingerprint']:eights}",
        style="small",
    )


def end_mark(content: Field, noun: str) -> OptionalBlock:
    """Return the mark that ends a document (ISO/IEC 17025, 7.8.2.1 d)."""
    return paragraph(
        f"— End of {noun} —", f"Produced with pycnolab {content['software']}", style="end"
    )


def presentation(
    content: Field,
    title: str,
    reference: str,
    *blocks: OptionalBlock,
    accreditation: Field | None = None,
    landscape: bool = False,
) -> Presentation:
    """Return a whole document: the letterhead, the blocks, the footer and any watermark."""
    lab = content["lab"]
    accredited = f"Accreditation: {accreditation}" if accreditation else ""
    rows: list[Row] = [[lab["name"], lab["address"], accredited, title, reference]]
    letterhead = _build_block("letterhead", rows, qr_description=qr.DESCRIPTION)
    return Presentation(
        blocks=[letterhead, *(block for block in blocks if block)],
        footer=[reference, "Page {page} of {pages}"],
        watermark="SIMULATED" if content["simulated"] else None,
        margins_mm=_MARGINS_MM,
        **{"landscape": True} if landscape else {},
    )
