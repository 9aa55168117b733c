"""A cargo's product and density from this lab's own determinations."""

from daq.cargo.contents import Contents, Origin, measured
from daq.certificates import register
from daq.lab.findings import Doubted, Strength, Topic, texts
from daq.review.findings import findings_about
from daq.review.sample_views import sample_warnings
from daq.samples.result import result_of
from db.records import Records


def sample_contents(records: Records, name: str) -> Contents:
    """The density is the one reported, so the weight is the one that its certificate will give."""
    sample = result_of(records, name)
    found = findings_about(records, sample)
    if stops := [
        each for each in found if each.strength is Strength.STOP and each.code != "run-open"
    ]:
        raise Doubted(stops)
    certificate = register.latest_for(records, sample.record.id)
    warnings = [
        *filter(None, [register.standing(records, certificate).why] if certificate else []),
        *(f"{run.name} is still open, and may yet disagree." for run in sample.open_runs),
        *["SIMULATED: the density comes from simulated readings."] * sample.is_simulated(records),
        *sample_warnings(sample, found),
        *(f"Deviation in {text}" for text in texts(found, Topic.DEVIATION)),
    ]
    origin = Origin(
        sample=sample.name,
        warnings=tuple(warnings),
        determination_ids=tuple(run.found.id for run in sample.counted),
    )
    return measured(sample.product, sample.result.for_cargo, origin)
