"""The product and the density of a tank's contents, and the records that they come from."""

from dataclasses import dataclass, field, replace
from decimal import Decimal

from daq.lab.errors import Refused
from daq.messages import Operation, suggest
from daq.methods import products
from daq.methods.vcf.family import Product
from daq.methods.vcf.product_names import standard_product
from daq.methods.vcf.units import BASE_20C, Density, Gravity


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


@dataclass(frozen=True)
class TankContents:
    """A tank's product and density."""

    product: Product
    density: Density | Gravity | None
    origin: ContentsOrigin = field(default_factory=ContentsOrigin)


def measured_contents(
    product: str, density: Density | None, origin: ContentsOrigin
) -> TankContents:
    """Return the contents for a laboratory result, or raise Refused if no standard applies."""
    if density is None:
        raise Refused(
            "Sample {sample} ({product}) cannot be used for volume correction, because no "
            "standard gives its thermal expansion. Create a custom product from densities at "
            "several temperatures, and use that product.",
            suggest(Operation.FIT_PRODUCT),
            sample=origin.sample,
            product=product,
        )
    boundary_warning = products.table_boundary_warning(
        product, density.g_ml, (density.at or BASE_20C).degrees
    )
    warnings = tuple(dict.fromkeys(filter(None, (*origin.warnings, boundary_warning))))
    return TankContents(standard_product(product), density, replace(origin, warnings=warnings))
