"""List the product families, and find a product by its name, a trade name or its definition."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from daq.messages import Message, Operation, sentences, suggest
from daq.methods.errors import OutsideMethod
from daq.methods.vcf.aromatics import AROMATICS
from daq.methods.vcf.asphalt import ASPHALT
from daq.methods.vcf.correction_factor import FactorProduct
from daq.methods.vcf.custom import Curve, Point
from daq.methods.vcf.family import Product, StandardProduct
from daq.methods.vcf.petroleum import PETROLEUM

# The products of every standard's family. A test certificate treats any other name as a liquid
# whose density is not converted, so a further product needs a new version of density-result.
STANDARD_PRODUCTS: dict[str, StandardProduct] = {**AROMATICS, ASPHALT.name: ASPHALT, **PETROLEUM}

# Words that do not change which product is meant. "Crude", "cutback" and "emulsion" do change it.
_GRADES = re.compile(
    r"\b(?:(?:in )?bulk|pure|high purity|refined|virgin|inhibited|stabili[sz]ed"
    r"|(?:tdi|isomer|nitration|solvent|industrial|technical|commercial|polymer)[ -]grade|isomer"
    r"|un ?\d{4}|class 3|(?:min\.? ?)?(?:9[5-9](?:[.,]\d+)?|100) ?(?:%|pct)(?: min)?)(?!\w)"
)


def name_key(name: str) -> str:
    """Return a name in lower case, without spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


_PRODUCTS_BY_KEY = {
    name_key(spelling): product
    for product in STANDARD_PRODUCTS.values()
    for spelling in (product.name, *product.other_names)
}


def find_product(name: str) -> StandardProduct | None:
    """Return the standard product that has this name or synonym."""
    return _PRODUCTS_BY_KEY.get(name_key(name))


def find_by_trade_name(name: str) -> StandardProduct | None:
    """Return the standard product for a trade name, such as "Styrene monomer, stabilized (SM)"."""
    if product := find_product(name):
        return product
    bare_name = _GRADES.sub(" ", unicodedata.normalize("NFKC", name[:200]).casefold())
    bare_name = re.sub(r"xylene\W+(ortho|meta|para)\b", r"\1xylene", bare_name)
    for candidate in STANDARD_PRODUCTS.values():
        bare_name = candidate.remove_grade(bare_name)
    # All parts must name the same product, so "benzene/toluene" matches no product.
    matches = {find_product(part) for part in re.split("[()/]", bare_name) if name_key(part)}
    return find_product(bare_name) or (matches.pop() if len(matches) == 1 else None)


def unknown_product_error(name: str, custom_names: Iterable[str] = ()) -> OutsideMethod:
    """Return the error for an unknown product, which lists any similar names."""
    known = {key: product.name for key, product in _PRODUCTS_BY_KEY.items()}
    known |= {name_key(custom_name): custom_name for custom_name in custom_names}
    similar = dict.fromkeys(known[key] for key in get_close_matches(name_key(name)[:100], known))
    return OutsideMethod(
        sentences(
            Message("There is no product named {name!r}.", name=name),
            Message("Similar names: {names}.", names=", ".join(similar)) if similar else None,
            Message("Check the list of products.", suggest(Operation.LIST_PRODUCTS)),
            Message("If the product is new, add it.", suggest(Operation.ADD_PRODUCT)),
        )
    )


def from_definition(stated: Mapping[str, Any]) -> Product:
    """Rebuild a product from the result of `Product.definition`, if that is more than a name."""
    if "edition" in stated:
        return standard_product(stated["name"]).in_edition(stated["edition"])
    if "polynomial" in stated:
        points = tuple(Point(*point) for point in stated["points"])
        return Curve(stated["name"], tuple(stated["polynomial"]), points)
    return FactorProduct(**stated)


def standard_product(name: str) -> StandardProduct:
    """Return the standard product for a name or a trade name, or raise OutsideMethod."""
    if product := find_by_trade_name(name):
        return product
    raise unknown_product_error(name)
