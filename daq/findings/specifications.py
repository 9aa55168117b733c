"""Findings about the specification that a sample's result is compared with."""

from collections.abc import Iterator

from daq.lab.findings import Finding, Topic, note_finding
from daq.messages import Message, Operation, sentences, suggest
from daq.samples.details import detail_entries_of
from daq.samples.result import Sample, no_result_error
from daq.samples.specs import describe_limits, find_spec, product_mismatch
from db.records import Records
from db.schema import SpecRow


def report_spec_changes(records: Records, sample: Sample) -> Iterator[Finding]:
    """Yield a note if the specification was changed or corrected after the test.

    The limits and the decision rule must be agreed in advance (ILAC G8), and must not be chosen to
    suit the result.
    """
    if not sample.counted:
        return
    first_result_id, current = (
        min(run.finished_result.id for run in sample.counted),
        sample.details.spec,
    )
    entries = detail_entries_of(records, sample.record.id)
    before_test = [entry.spec for entry in entries if entry.id < first_result_id]
    after_test = [entry.spec for entry in entries if entry.id > first_result_id]
    for name in dict.fromkeys([*before_test[-1:], *after_test]):
        if name not in (None, current):
            fact = Message(
                "After the test, the sample's specification was changed from “{old}” to “{new}”.",
                old=name,
                new=current or "none",
            )
            yield note_finding("spec-changed", fact, Topic.CORRECTION)
    if current and (spec := find_spec(records, current)).reason and spec.id > first_result_id:
        previous = records.where(SpecRow.name, spec.name)[-2]
        fact = Message(
            "After the test, {operator} corrected the specification. The earlier limits were: "
            "{limits} ({rule}). Reason: {reason}",
            limits=describe_limits(previous),
            rule=previous.rule,
            operator=spec.operator,
            reason=spec.reason,
        )
        yield note_finding("spec-changed", fact, Topic.CORRECTION)


def check_spec_temperature(records: Records, sample: Sample) -> Iterator[Finding]:
    """Block a result that cannot be converted to the temperature of its specification."""
    if sample.obstacle or not sample.details.spec:
        return
    spec = find_spec(records, sample.details.spec)
    if sample.result.density_at_base(spec.at) is None:
        fact = Message(
            "The density cannot be compared with the specification “{spec}”. No standard converts "
            "this density from {temperature_c} °C to the temperature of the specification.",
            temperature_c=sample.result.temperature_c,
            spec=spec.name,
        )
        advice = sentences(
            Message(
                "Remove the specification from the sample, and compare the result with the "
                "specification's limits yourself.",
                suggest(Operation.ADD_SAMPLE, sample.name, spec=""),
            ),
            Message(
                "Alternatively, exclude the determinations and measure the sample at the "
                "temperature of the specification.",
                suggest(Operation.EXCLUDE_RUN),
            ),
        )
        yield no_result_error("spec-out-of-reach", fact, advice)


def check_spec_product(records: Records, sample: Sample) -> Iterator[Finding]:
    """Block a result whose specification is for another product."""
    if not (sample.counted and sample.details.spec):
        return
    if fact := product_mismatch(find_spec(records, sample.details.spec), sample.product):
        advice = sentences(
            Message(
                "Select a specification for the sample's product.",
                suggest(Operation.ADD_SAMPLE, sample.name, spec=None),
            ),
            Message(
                "If the sample's product is wrong, correct the product.",
                suggest(Operation.CORRECT_SAMPLE, sample.name, product=None),
            ),
        )
        yield no_result_error("spec-other-product", fact, advice)
