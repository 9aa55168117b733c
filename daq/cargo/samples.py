"""A cargo's product and density from this lab's own determinations."""

from daq.cargo.contents import Contents, Origin
from daq.lab.findings import Topic, by_run
from daq.methods.vcf.names import standard_product
from daq.methods.vcf.units import BASE_20C, Density
from daq.review.findings import findings_about
from daq.review.sample_views import sample_warnings
from daq.samples.result import result_of
from db.records import Records


def sample_contents(records: Records, name: str) -> Contents:
    """The density is the one reported, so the weight is the one that its certificate will give."""
    sample = result_of(records, name)
    found = findings_about(records, sample)
    warnings = [
        *["SIMULATED: the density comes from simulated readings."] * sample.is_simulated(records),
        *sample_warnings(sample, found),
        *(f"Deviation in {text}" for text in by_run(found, Topic.DEVIATION)),
    ]
    origin = Origin(
        sample=sample.name,
        warnings=tuple(warnings),
        determination_ids=tuple(run.found.id for run in sample.counted),
    )
    density = Density(sample.reported_g_ml, at=BASE_20C)
    return Contents(standard_product(sample.product), density, origin)
