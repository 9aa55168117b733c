"""Making the checker: one HTML file, with the lab's keys, the standards' tables and the script."""

import re
from base64 import b64encode
from graphlib import TopologicalSorter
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
from daq.verification.legacy.pages import TEMPLATE_WORDS
from daq.verification.placeholders import printable

_HERE = Path(__file__).parent
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(.+)";\n', re.MULTILINE)


class Checker(NamedTuple):
    html: bytes
    fingerprints: list[str]  # of the keys that it trusts, the present one first


def checker_of(lab: Lab, *, earlier_keys: bool = True) -> Checker:
    fingerprints, script = fingerprints_of(lab, earlier_keys=earlier_keys), _script()
    constants = {
        "lab": printable(lab.settings.lab.name) if lab.settings.lab.name else None,
        "keys": fingerprints,
        "iso5281": {table: iso5281.columns(table) for table in ("m1", "m2", "m3")},
        "aromatics": {name: _constants_of(product) for name, product in AROMATICS.items()},
        "wording": TEMPLATE_WORDS,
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


def is_a_checker(path: Path) -> bool:
    """One of ours, and not a page of someone's own."""
    with path.open("rb") as file:
        return b'name="generator" content="pycnolab ' in file.read(1000)


def _script() -> str:
    """The modules in one scope, each after those that it imports. It stays fit to be read."""
    sources = {path.name: path.read_text("utf-8") for path in sorted(_HERE.glob("script/*.js"))}
    imports = {name: _IMPORT.findall(source) for name, source in sources.items()}
    joined = "\n".join(sources[name] for name in TopologicalSorter(imports).static_order())
    return re.sub("^export ", "", _IMPORT.sub("", joined), flags=re.MULTILINE)


def _constants_of(product: Aromatic) -> dict[str, object]:
    return {
        "polynomial": product.polynomial,
        "divisors": {str(base_c): divisor for base_c, divisor in product.divisors.items()},
        "spans": {"C": product.span("C"), "F": product.span("F")},
        "freezing": product.freezing,
    }
