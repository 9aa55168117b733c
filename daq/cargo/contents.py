"""The product and the density of a tank's contents, and the records that they come from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal

from daq.lab.errors import Refused
from daq.messages import Operation, suggest
from daq.methods import products
from daq.methods.vcf.convention import PrintedDensity
from daq.methods.vcf.correction_factor import NamedLiquid
from daq.methods.vcf.family import Product
from daq.methods.vcf.product_names import STANDARD_PRODUCTS
from daq.methods.vcf.units import BASE_20C, Density, Gravity, Temperature


@dataclass(frozen=True)
class ContentsOrigin:
    """The records that a product or a density was taken from."""

    certificate: str | None = None
    sample: str | None = None
    warnings: tuple[str, ...] = ()
    uncertainty_g_ml: Decimal | None = None  # expanded
    simulated: bool = False
    certificate_id: int | None = None
    custom_product_id: int | None = None
    determination_ids: tuple[int, ...] = ()
    pdf: bytes | None = None  # a certificate that is not in the laboratory database
    # What a test certificate states.
    tank: str | None = None
    tested_on: str | None = None  # YYYY-MM-DD, of the last determination
    density_g_ml: Decimal | None = None
    printed_densities: Mapping[Temperature, PrintedDensity] = field(
        default_factory=dict, compare=False
    )


@dataclass(frozen=True)
class TankContents:
    """A tank's product and density."""

    product: Product
    density: Density | Gravity | None
    origin: ContentsOrigin = field(default_factory=ContentsOrigin)


def measured_contents(
    product: str, density: Density | None, origin: ContentsOrigin
) -> TankContents:
    """Return the contents for a laboratory result, or raise Refused if its product has no name.

    A custom product has only its name here. `ContentsLookup` adds the product's definition.
    """
    if product == products.OTHER:
        raise Refused(
            "Sample {sample} cannot be used for volume correction, because its product is "
            "“{product}”. Add the product under its own name, with a density correction factor "
            "or a density curve. Then change the sample's product to that name, and amend any "
            "test certificate.",
            suggest(Operation.ADD_PRODUCT),
            sample=origin.sample,
            product=product,
        )
    if density is None:
        raise Refused(
            "Sample {sample} cannot be used for volume correction, because its test temperature "
            "is outside the temperature range of the volume correction table of {product}. "
            "Measure the sample at another temperature.",
            sample=origin.sample,
            product=product,
        )
    boundary_warning = products.table_boundary_warning(
        product, density.g_ml, (density.at or BASE_20C).degrees
    )
    warnings = tuple(dict.fromkeys(filter(None, (*origin.warnings, boundary_warning))))
    named = STANDARD_PRODUCTS.get(product) or NamedLiquid(product)
    return TankContents(named, density, replace(origin, warnings=warnings))
