"""A logo that was uploaded. It is kept in the lab folder, under a name of our own."""

import json
import re
from hashlib import sha256
from pathlib import Path

from daq.lab.errors import Refused

LARGEST_BYTES = 2_000_000
_STARTS = {".png": rb"\x89PNG", ".jpg": rb"\xff\xd8\xff", ".svg": rb"(?s)[^\0]{0,2000}<svg\b"}
# An SVG could name a file of the server's, and have it drawn on the certificates.
_REACHES_OUT = re.compile(rb"""href\s*=\s*["'](?!#|data:image/(png|jpeg)[;,])|<!ENTITY""")
_TRIAL = b'#image(bytes(json("logo.json")), width: 1cm)'


def suffix_of(content: bytes) -> str | None:
    return next((suffix for suffix, start in _STARTS.items() if re.match(start, content)), None)


def keep(folder: Path, content: bytes) -> str:
    """Gives the file's name. An earlier logo stays where it is."""
    import typst

    suffix = suffix_of(content)
    if suffix is None or len(content) > LARGEST_BYTES:
        raise Refused("The logo must be a PNG, JPEG or SVG picture of at most 2 MB.")
    if suffix == ".svg" and _REACHES_OUT.search(content):
        raise Refused("This SVG draws on other files. Save the logo as a PNG.")
    try:
        sources = {"main.typ": _TRIAL, "logo.json": json.dumps(list(content)).encode()}
        typst.compile(sources, font_paths=typst.Fonts(include_system_fonts=False))  # type: ignore[call-overload]
    except typst.TypstError:
        raise Refused("The logo is damaged, and cannot be drawn. Save it again as a PNG.") from None
    name = f"logo-{sha256(content).hexdigest()[:8]}{suffix}"
    (folder / name).write_bytes(content)
    return name
