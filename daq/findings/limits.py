"""Findings about the limits that a sample is judged by."""

from collections.abc import Iterator

from daq.lab.findings import Finding, Topic, tell
from daq.lab.text import quoted
from daq.messages import Message
from daq.samples.details import entries_of
from daq.samples.result import Sample, obstacle
from daq.samples.specs import find_spec, in_words
from db.records import Records
from db.schema import SpecRow


def changed_since_the_test(records: Records, sample: Sample) -> Iterator[Finding]:
    """Limits and rule are agreed beforehand (ILAC G8), and not chosen to suit the result."""
    if not sample.counted:
        return
    tested, now = min(run.found.id for run in sample.counted), sample.details.spec
    entries = entries_of(records, sample.record.id)
    since = [
        *[each for each in entries if each.id < tested][-1:],
        *(e for e in entries if e.id > tested),
    ]
    for name in dict.fromkeys(each.spec for each in since if each.spec not in (None, now)):
        fact = f"After the test, its specification was changed from {name} to {now or 'none'}."
        yield tell("spec-changed", fact, Topic.CORRECTION)
    if now and (spec := find_spec(records, now)).reason and spec.id > tested:
        old = records.where(SpecRow.name, spec.name)[-2]
        fact = (
            f"After the test, its specification was corrected from {in_words(old)} ({old.rule}), "
            f"by {spec.operator}. Reason: {spec.reason}"
        )
        yield tell("spec-changed", fact, Topic.CORRECTION)


def out_of_reach(records: Records, sample: Sample) -> Iterator[Finding]:
    if sample.obstacle or not sample.details.spec or sample.method.always_at_20c:
        return
    spec = find_spec(records, sample.details.spec)
    if sample.result.at_base(spec.at) is None:
        yield obstacle(
            "spec-out-of-reach",
            Message(
                "No standard takes this density from {temperature_c} °C to the "
                "temperature of the specification {spec}.",
                temperature_c=sample.result.temperature_c,
                spec=spec.name,
            ),
            "Remove the specification from the sample with "
            f'`pycnolab sample add {quoted(sample.name)} --spec ""`, and assess conformity '
            "separately. Alternatively, exclude the determinations and measure the sample at the "
            "temperature of the specification.",
        )
