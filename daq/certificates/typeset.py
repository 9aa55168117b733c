"""From plain data to PDF/A-3. The data reaches a template as JSON, so text stays text."""

import json
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Protocol

import typst

from daq.certificates import qr
from daq.lab.errors import Refused
from daq.lab.plain import plain
from daq.lab.settings import Settings
from daq.sheets.limits import MEGABYTE

FONT = "Libertinus Serif"  # built into typst, with Latin, Greek and Cyrillic
_TEMPLATES = Path(__file__).parent / "templates"
_LARGEST_LOGO_MB = 2  # every certificate keeps a copy
# Controls, and the marks that would show "12" as "21".
_DECEIVING = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_NO_GLYPH = re.compile(r'the text `"(.*?)"` could not be displayed')


class Home(Protocol):
    """A lab, as far as its logo and its fonts go."""

    @property
    def folder(self) -> Path: ...

    @property
    def settings(self) -> Settings: ...


def typeset(
    lab: Home, template: str, data: Mapping[str, object], files: Mapping[str, str], at: datetime
) -> bytes:
    """The template reads `data` from data.json, and each of `files` under its name."""
    sources = {
        "main.typ": (_TEMPLATES / f"{template}.typ").read_bytes(),
        "style.typ": (_TEMPLATES / "style.typ").read_bytes(),
        "data.json": json.dumps(as_printed(plain(data))).encode(),
        "logo.json": json.dumps(list(_logo(lab))).encode(),  # typst takes only text from memory
        qr.FILE_NAME: b"",  # a draft has none
        **{name: content.encode() for name, content in files.items()},
    }
    try:
        pdf: bytes = typst.compile(  # type: ignore[call-overload]
            sources, font_paths=_fonts(lab), pdf_standards=["a-3b"], timestamp=int(at.timestamp())
        )
    except typst.TypstError as error:
        raise Refused(_explain(error, data, lab)) from error
    return pdf


def wording(template: str) -> str:
    """Every fixed word that the template can print is in here."""
    sources = ((_TEMPLATES / f"{name}.typ").read_text("utf-8") for name in (template, "style"))
    return "\n".join(sources)


def as_printed(value: Any) -> Any:
    match value:
        case str():
            return _DECEIVING.sub(lambda found: f"[U+{ord(found[0]):04X}]", value)
        case dict():
            return {key: as_printed(each) for key, each in value.items()}
        case list():
            return [as_printed(each) for each in value]
    return value


def _logo(lab: Home) -> bytes:
    if not lab.settings.lab.logo:
        return b""
    path = lab.folder / lab.settings.lab.logo
    if not (path.is_file() and path.stat().st_size):
        raise Refused(f"The logo {path} is missing or empty. Mend `logo` in lab.toml.")
    if path.stat().st_size > _LARGEST_LOGO_MB * MEGABYTE:
        raise Refused(f"The logo {path} is over {_LARGEST_LOGO_MB} MB. Save a smaller copy.")
    return path.read_bytes()


def _fonts(lab: Home) -> typst.Fonts:
    """Never the computer's own, so that a document looks the same wherever it is made."""
    folders = [lab.folder / name for name in lab.settings.certificates.fonts]
    for folder in folders:
        if not folder.is_dir():
            raise Refused(f"There is no folder {folder}. Mend `fonts` in lab.toml.")
    return typst.Fonts(include_system_fonts=False, font_paths=folders)


def _explain(error: typst.TypstError, data: Mapping[str, object], lab: Home) -> str:
    if missing := _NO_GLYPH.search(error.message):
        holder = next((text for text in _texts(data) if missing[1] in text), None)
        return (
            f"No font has the character {missing[1]}"
            + (f", in {holder!r}" if holder else "")
            + ". Put a font that has it (.ttf or .otf) in a folder, and name the folder in "
            'lab.toml, under [certificates]: fonts = ["fonts"].'
        )
    advice = " Check that the logo is a sound PNG, JPEG or SVG, in RGB or grey."
    return f"The PDF could not be made: {error.message}.{advice if lab.settings.lab.logo else ''}"


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(each)
