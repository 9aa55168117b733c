"""Validate an uploaded logo, and save it in the lab folder under a generated name."""

import json
import re
from hashlib import sha256
from pathlib import Path

from daq.lab.errors import Refused

MAX_LOGO_BYTES = 2_000_000
_FILE_SIGNATURES = {
    ".png": rb"\x89PNG",
    ".jpg": rb"\xff\xd8\xff",
    ".svg": rb"(?s)[^\0]{0,2000}<svg\b",
}
# An SVG could refer to a file on the server, which would then be printed on the certificates.
_EXTERNAL_REFERENCE = re.compile(rb"""href\s*=\s*["'](?!#|data:image/(png|jpeg)[;,])|<!ENTITY""")
_TEST_DOCUMENT = b'#image(bytes(json("logo.json")), width: 1cm)'


def image_suffix(content: bytes) -> str | None:
    """Return .png, .jpg or .svg according to the content, or None for any other content."""
    return next(
        (suffix for suffix, signature in _FILE_SIGNATURES.items() if re.match(signature, content)),
        None,
    )


def save_logo(folder: Path, content: bytes) -> str:
    """Check that the image can be typeset, save it, and return the file's name.

    An earlier logo file is not deleted.
    """
    import typst

    suffix = image_suffix(content)
    if suffix is None or len(content) > MAX_LOGO_BYTES:
        raise Refused("The logo must be a PNG, JPEG or SVG image of at most 2 MB.")
    if suffix == ".svg" and _EXTERNAL_REFERENCE.search(content):
        raise Refused("The SVG image refers to other files. Save the logo as a PNG image.")
    try:
        sources = {"main.typ": _TEST_DOCUMENT, "logo.json": json.dumps(list(content)).encode()}
        typst.compile(sources, font_paths=typst.Fonts(include_system_fonts=False))  # type: ignore[call-overload]
    except typst.TypstError:
        raise Refused("The logo file is damaged. Save the logo again as a PNG image.") from None
    name = f"logo-{sha256(content).hexdigest()[:8]}{suffix}"
    (folder / name).write_bytes(content)
    return name
