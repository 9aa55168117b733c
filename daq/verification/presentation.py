"""Check that a presentation shows every required value, and list the texts that it gives."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from daq.messages import Message
from daq.verification.evidence import Block, Evidence
from daq.verification.placeholders import fill, paths_in, printable, values_at


def all_blocks(blocks: Iterable[Block]) -> Iterator[Block]:
    """Yield the blocks and the blocks inside them, in reading order."""
    for block in blocks:
        yield block
        yield from all_blocks(block.blocks)


def templates_of(document: Evidence) -> list[str]:
    """Return the templates of the printed texts in reading order, without the footer."""
    return [
        template
        for block in all_blocks(document.presentation.blocks)
        for row in (block.header, *block.rows)
        for template in row
    ]


def printed_text(template: str, content: Mapping[str, Any]) -> str:
    """Return a text exactly as the document prints it."""
    return printable(fill(template, content))


def find_problems(document: Evidence, required: Iterable[str]) -> Iterator[str]:
    """Yield each required value and each finding that no block shows."""
    shown = {path for template in templates_of(document) for path in paths_in(template)}
    for pattern in required:
        for path, value in values_at(document.content, pattern):
            if path not in shown:
                yield Message(
                    "The document does not print {path}: “{value}”", path=path, value=value
                )
    for finding in document.findings:
        if not {finding.text, finding.justification or finding.text} <= shown:
            yield Message(
                "The finding '{code}' is in the PDF's attached data, but is not printed on the "
                "document.",
                code=finding.code,
            )
    watermark = printed_text(document.presentation.watermark or "", document.content)
    if document.content["simulated"] and not any(map(str.isalnum, watermark)):
        yield "The readings are simulated, but the document has no watermark that says so."
