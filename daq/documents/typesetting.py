"""Typeset a presentation as PDF/A-3. Texts reach the template as JSON, so they stay text."""

import json
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Protocol

import typst

from daq.documents import qr
from daq.lab.errors import Refused
from daq.lab.settings import Settings
from daq.messages import Message, edit_setting, sentences
from daq.spreadsheets.limits import MEGABYTE
from daq.verification import evidence
from daq.verification.evidence import Block, Presentation
from daq.verification.presentation import printed_text

FONT = "Libertinus Serif"  # built into typst, with Latin, Greek and Cyrillic
_TEMPLATE = Path(__file__).parent / "templates" / "document.typ"
_LARGEST_LOGO_MB = 2  # every certificate keeps a copy
_NO_GLYPH = re.compile(r'the text `"(.*?)"` could not be displayed')


class LabResources(Protocol):
    """The parts of a lab that typesetting needs, for the logo and the fonts."""

    @property
    def folder(self) -> Path:
        """The lab folder."""
        ...

    @property
    def settings(self) -> Settings:
        """The laboratory's settings."""
        ...


def typeset(
    lab: LabResources,
    presentation: Presentation,
    content: Mapping[str, Any],
    files: Mapping[str, str],
) -> bytes:
    """Fill the presentation from the content, and return the PDF.

    `files` are the pictures and, except in a draft, the evidence that is attached.
    """
    page_numbers = {"page": "{page}", "pages": "{pages}"}  # only the template knows these
    filled = presentation.model_dump() | {
        "blocks": [_fill_placeholders(block, content) for block in presentation.blocks],
        "footer": [printed_text(text, {**content, **page_numbers}) for text in presentation.footer],
        "watermark": presentation.watermark and printed_text(presentation.watermark, content),
    }
    sources = {
        "main.typ": _TEMPLATE.read_bytes(),
        "presentation.json": json.dumps(filled).encode(),
        "logo.json": json.dumps(
            list(_read_logo(lab))
        ).encode(),  # typst takes only text from memory
        **dict.fromkeys((qr.FILE_NAME, evidence.FILE_NAME), b""),
        **{name: text.encode() for name, text in files.items()},
    }
    timestamp = int(datetime.fromisoformat(content["issued_at"]).timestamp())
    try:
        pdf: bytes = typst.compile(  # type: ignore[call-overload]
            sources, font_paths=_load_fonts(lab), pdf_standards=["a-3b"], timestamp=timestamp
        )
    except typst.TypstError as error:
        raise Refused(_describe_error(error, content, lab)) from error
    return pdf


def _fill_placeholders(block: Block, content: Mapping[str, Any]) -> dict[str, Any]:
    return block.model_dump(exclude={"blocks"}) | {
        "header": [printed_text(text, content) for text in block.header],
        "rows": [[printed_text(text, content) for text in row] for row in block.rows],
        "blocks": [_fill_placeholders(inner, content) for inner in block.blocks],
    }


def _read_logo(lab: LabResources) -> bytes:
    if not lab.settings.lab.logo:
        return b""
    path = lab.folder / lab.settings.lab.logo
    if not (path.is_file() and path.stat().st_size):
        raise Refused(
            "The logo {path} is missing or empty. Select another file.",
            edit_setting("lab.logo"),
            path=path,
        )
    if path.stat().st_size > _LARGEST_LOGO_MB * MEGABYTE:
        raise Refused(
            "The logo {path} is over {largest_logo_mb} MB. Save a smaller copy.",
            path=path,
            largest_logo_mb=_LARGEST_LOGO_MB,
        )
    return path.read_bytes()


def _load_fonts(lab: LabResources) -> typst.Fonts:
    """Return the fonts. System fonts are excluded, so a document looks the same on any computer."""
    folders = [lab.folder / name for name in lab.settings.certificates.fonts]
    for folder in folders:
        if not folder.is_dir():
            raise Refused(
                "There is no folder {folder}. Correct the list of font folders.",
                edit_setting("certificates.fonts"),
                folder=folder,
            )
    return typst.Fonts(include_system_fonts=False, font_paths=folders)


def _describe_error(
    error: typst.TypstError, content: Mapping[str, object], lab: LabResources
) -> Message:
    if missing := _NO_GLYPH.search(error.message):
        text = next((text for text in _nested_strings(content) if missing[1] in text), missing[1])
        return Message(
            "No font has the character {character}, in {text!r}. Put a font that has this "
            "character (.ttf or .otf) in a folder, and add the folder to the list of font "
            'folders, as in fonts = ["fonts"].',
            edit_setting("certificates.fonts"),
            character=missing[1],
            text=text,
        )
    advice = "Check that the logo is a valid PNG, JPEG or SVG file, in RGB or greyscale."
    failure = Message("The PDF could not be made: {cause}.", cause=error.message)
    return sentences(failure, advice if lab.settings.lab.logo else None)


def _nested_strings(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _nested_strings(item)
