"""What a tank holds, and how that is known."""

from dataclasses import dataclass, field, replace
from decimal import Decimal

from daq.lab.errors import Refused
from daq.methods import products
from daq.methods.vcf.conversion import Product
from daq.methods.vcf.names import standard_product
from daq.methods.vcf.units import BASE_20C, Density, Gravity


@dataclass(frozen=True)
class Origin:
    """The records that a product or a density was taken from."""

    certificate: str | None = None
    sample: str | None = None
    warnings: tuple[str, ...] = ()
    uncertainty_g_ml: Decimal | None = None  # expanded
    simulated: bool = False
    certificate_id: int | None = None
    custom_product_id: int | None = None
    determination_ids: tuple[int, ...] = ()
    pdf: bytes | None = None  # a certificate that the lab does not hold


@dataclass(frozen=True)
class Contents:
    product: Product
    density: Density | Gravity | None
    origin: Origin = field(default_factory=Origin)


def measured(product: str, density: Density | None, origin: Origin) -> Contents:
    if density is None:
        raise Refused(
            "No standard gives the expansion of {sample} ({product}) from where it was "
            "measured. Make a custom product of its densities, and give that.",
            sample=origin.sample,
            product=product,
        )
    border = products.near_a_border(product, density.g_ml, (density.at or BASE_20C).degrees)
    warnings = tuple(dict.fromkeys(filter(None, (*origin.warnings, border))))
    return Contents(standard_product(product), density, replace(origin, warnings=warnings))
