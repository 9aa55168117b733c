"""A cargo's product and density from this lab's own determinations."""

from daq.cargo.sources import Contents, Origin
from daq.methods.vcf.names import standard_product
from daq.methods.vcf.units import BASE_20C, Density
from daq.samples.result import deviations_behind, result_of
from db.records import Records


def sample_contents(records: Records, name: str) -> Contents:
    """The density is the one reported, so the weight is the one that its certificate will give."""
    result = result_of(records, name)
    warnings = [
        *(["SIMULATED: the density comes from simulated readings."] if result.simulated else []),
        *result.warnings,
        *(f"Deviation in {text}" for text in deviations_behind(records, result)),
    ]
    origin = Origin(
        names={"sample": result.sample.name},
        warnings=tuple(warnings),
        determination_ids=tuple(each.id for each in result.determinations),
    )
    density = Density(result.reported_g_ml, at=BASE_20C)
    return Contents(standard_product(result.product), density, origin)
