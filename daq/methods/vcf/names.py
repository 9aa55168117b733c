"""Products by the names that people use."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

from daq.methods.errors import OutsideMethod
from daq.methods.vcf.aromatics import AROMATICS, Aromatic
from daq.methods.vcf.d4311 import ASPHALT, Asphalt

_OTHER_NAMES = {
    "benzene": ("benzol", "BZ"),
    "cumene": ("isopropylbenzene", "cumol"),
    "ethylbenzene": ("EB",),
    "styrene": ("styrene monomer", "SM", "styrol", "vinylbenzene"),
    "toluene": ("toluol", "methylbenzene", "TOL"),
    "m-xylene": ("meta-xylene", "m-xylol", "1,3-dimethylbenzene"),
    "o-xylene": ("ortho-xylene", "OX", "o-xylol", "1,2-dimethylbenzene"),
    "p-xylene": ("para-xylene", "PX", "p-xylol", "1,4-dimethylbenzene"),
    # The trade writes MX for mixed xylenes and for m-xylene. They share their constants, and the
    # densities allowed to the mixture include m-xylene's.
    "mixed-xylenes": ("mixed xylene", "xylene", "xylenes", "xylol", "MX"),
    "aromatics-300-350f": ("aromatics 300-350", "300-350F aromatics", "aromatics 148.9-176.7C"),
    "aromatics-350-400f": ("aromatics 350-400", "350-400F aromatics", "aromatics 176.7-204.4C"),
    "asphalt": ("bitumen",),
}
# Words that leave a product what it is. "Crude", "cutback" and "emulsion" do not.
_GRADES = re.compile(
    r"\b(?:(?:in )?bulk|pure|high purity|refined|virgin|inhibited|stabili[sz]ed"
    r"|(?:tdi|isomer|nitration|solvent|industrial|technical|commercial|polymer)[ -]grade|isomer"
    r"|un ?\d{4}|class 3|(?:min\.? ?)?(?:9[5-9](?:[.,]\d+)?|100) ?(?:%|pct)(?: min)?)(?!\w)"
)
_ASPHALT_GRADES = re.compile(
    r"\b(?:(?:pen(?:etration)?|paving|viscosity|road)(?: grade)?|grade|cement|pg ?\d\d ?-\d\d"
    r"|(?:vg|ac)[ -]?\d\d?|\d{2,3} ?[-/] ?\d{2,3})\b"
)
STANDARD_PRODUCTS: dict[str, Aromatic | Asphalt] = {**AROMATICS, ASPHALT.name: ASPHALT}


def key_of(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


_BY_KEY = {
    key_of(spelling): product
    for name, product in STANDARD_PRODUCTS.items()
    for spelling in (name, *_OTHER_NAMES.get(name, ()))
}


def other_names(name: str) -> tuple[str, ...]:
    return _OTHER_NAMES.get(name, ())


def find_product(name: str) -> Aromatic | Asphalt | None:
    return _BY_KEY.get(key_of(name))


def traded_product(name: str) -> Aromatic | Asphalt | None:
    """Also by its name on a bill of lading, as in "Styrene monomer, stabilized (SM)"."""
    if product := find_product(name):
        return product
    plain = _GRADES.sub(" ", unicodedata.normalize("NFKC", name[:200]).casefold())
    plain = re.sub(r"xylene\W+(ortho|meta|para)\b", r"\1xylene", plain)
    if re.search("bitumen|asphalt", plain):
        plain = _ASPHALT_GRADES.sub(" ", plain)
    # Every name in it must be the same product's: "benzene/toluene" is neither.
    named = {find_product(part) for part in re.split("[()/]", plain) if key_of(part)}
    return find_product(plain) or (named.pop() if len(named) == 1 else None)


def unknown_product(name: str, custom_names: Iterable[str] = ()) -> OutsideMethod:
    known = {key: product.name for key, product in _BY_KEY.items()}
    known |= {key_of(custom): custom for custom in custom_names}
    nearest = dict.fromkeys(known[key] for key in get_close_matches(key_of(name)[:100], known))
    hint = f" The nearest: {', '.join(nearest)}." if nearest else ""
    return OutsideMethod(
        "There is no product named {name!r}.{hint} `pycnolab product list` shows them all.",
        name=name,
        hint=hint,
    )


def standard_product(name: str) -> Aromatic | Asphalt:
    if product := traded_product(name):
        return product
    raise unknown_product(name)
