"""Build the checker: one HTML file with the laboratory's keys, the tables and the script."""

import posixpath
import re
from base64 import b64encode
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader

from daq import __version__
from daq.checker.signers import fingerprints_of
from daq.lab import text
from daq.lab.folder import Lab
from daq.lab.jsonable import to_jsonable
from daq.methods import iso5281
from daq.methods.vcf.aromatics import AROMATICS, Aromatic
from daq.verification.placeholders import printable

_HERE = Path(__file__).parent
_IMPORT = re.compile(r'^import (\{[^}]*\}) from "(.+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async )?(?:const|class|function\*?) (\w+))", re.MULTILINE)
_COMMENT_LINES = re.compile(r"^ *(?://.*|/\*(?:(?!\*/)[\s\S])*\*/)\n", re.MULTILINE)


class Checker(NamedTuple):
    """The checker page of one laboratory."""

    html: bytes
    fingerprints: list[str]  # of the keys that it trusts, the present one first


def build_checker(lab: Lab, *, earlier_keys: bool = True) -> Checker:
    """Build the page. With `earlier_keys`, it also trusts the keys of the stored documents."""
    fingerprints, script = fingerprints_of(lab, earlier_keys=earlier_keys), bundle_script("main.js")
    constants = {
        "lab": printable(lab.settings.lab.name) if lab.settings.lab.name else None,
        "keys": fingerprints,
        "iso5281": {table: iso5281.table_columns(table) for table in ("m1", "m2", "m3")},
        "aromatics": {name: _product_constants(product) for name, product in AROMATICS.items()},
    }
    template = Environment(loader=FileSystemLoader(_HERE), autoescape=True).get_template(
        "page.html"
    )
    html = template.render(
        constants=to_jsonable(constants),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        made_on=text.today(),
        software=__version__,
    )
    return Checker(html.encode(), fingerprints)


def is_checker_file(path: Path) -> bool:
    """Return whether pycnolab wrote a file as a checker, so that the file may be replaced."""
    with path.open("rb") as file:
        return b'name="generator" content="pycnolab ' in file.read(1000)


def bundle_script(entry: str) -> str:
    """Join a module and all that it imports into one readable script, which defines `modules`.

    A page that is opened from a disk cannot import files. Each module keeps its own scope.
    Comment lines are omitted, to keep the page under 300 kB.
    """
    definitions: dict[str, str] = {}

    def add(name: str) -> None:
        def replace_import(statement: re.Match[str]) -> str:
            imported = posixpath.normpath(posixpath.join(posixpath.dirname(name), statement[2]))
            if imported not in definitions:
                add(imported)
            return f'const {statement[1]} = modules["{imported}"];'

        source = _COMMENT_LINES.sub("", (_HERE / "script" / name).read_text("utf-8"))
        source = _IMPORT.sub(replace_import, source)
        exports = ", ".join(export[2] for export in _EXPORT.finditer(source))
        body = _EXPORT.sub(r"\1", source)
        definitions[name] = (
            f'modules["{name}"] = (() => {{\n{body}return {{ {exports} }};\n}})();\n'
        )

    add(entry)
    return "\n".join(["const modules = {};\n", *definitions.values()])


def _product_constants(product: Aromatic) -> dict[str, object]:
    return {
        "polynomial": product.polynomial,
        "divisors": {str(base_c): divisor for base_c, divisor in product.divisors.items()},
        "spans": {"C": product.temperature_range("C"), "F": product.temperature_range("F")},
        "freezing": product.freezing,
    }
