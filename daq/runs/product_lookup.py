"""Find a product by name among the standard products and the laboratory's custom products."""

import unicodedata

from daq.messages import Message, sentences
from daq.methods.errors import OutsideMethod
from daq.methods.products import OTHER
from daq.methods.vcf.product_names import (
    STANDARD_PRODUCTS,
    find_by_trade_name,
    name_key,
    unknown_product_error,
)
from db.records import Records
from db.schema import CustomProductRow


def custom_name_key(name: str) -> str:
    """Return the key of a custom product's name. Punctuation matters: "Cut 1.5" is not "Cut 15"."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def custom_product_rows(records: Records) -> dict[str, CustomProductRow]:
    """Return the latest record of each custom product that was not removed, by its name's key."""
    latest = {custom_name_key(row.name): row for row in records.all(CustomProductRow)}
    return {key: row for key, row in latest.items() if not row.inputs.get("removed")}


def product_names(records: Records) -> list[str]:
    """Return every product that a sample can consist of."""
    custom = (resolve_product(records, row.name) for row in custom_product_rows(records).values())
    return [*dict.fromkeys([*STANDARD_PRODUCTS, *sorted(custom, key=str.casefold), OTHER])]


def resolve_product(records: Records, name: str) -> str:
    """Return the name that samples and runs store for any spelling, or raise OutsideMethod."""
    if name_key(name) == OTHER:
        return OTHER
    standard = find_by_trade_name(name)
    if standard and standard.reserves_names:
        return standard.name
    rows = custom_product_rows(records)
    if product := rows.get(custom_name_key(name)) or standard:
        return product.name
    unknown = unknown_product_error(name, (row.name for row in rows.values()))
    advice = Message(
        "To measure a liquid without naming its product, choose “{other}”.", other=OTHER
    )
    raise OutsideMethod(sentences(str(unknown), advice))
