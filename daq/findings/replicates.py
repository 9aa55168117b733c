"""Findings about the set of determinations that gives a sample's result."""

from collections.abc import Iterator

from daq.lab.findings import Finding, Severity, Topic, note_finding
from daq.messages import Message, Operation, sentences, suggest
from daq.methods import products
from daq.runs.history import format_run_name
from daq.samples.result import Sample, no_result_error
from db.records import Records
from db.schema import RunRow

# The keys are both the ways of combining replicates and the codes of the findings.
_COMBINATION_NOTES = {
    "single": "There is one determination, so repeatability was not checked.",
    "median": "The determinations differ by more than the permitted range (the critical range), so "
    "their median is reported instead of their mean.",
}


def describe_open_run(run_name: str) -> Message:
    """Explain why a result is provisional while another run of the sample is open."""
    return Message(
        "The determination {run} is not finished, and its result may disagree with "
        "the other determinations.",
        run=run_name,
    )


def check_obstacles(records: Records, sample: Sample) -> Iterator[Finding]:
    """Block a sample that has no result, or that has an open run."""
    if sample.obstacle:
        yield sample.obstacle
    for run in sample.open_runs:
        advice = sentences(
            Message("Finish the run.", suggest(Operation.RESUME_RUN, run.name)),
            Message("Alternatively, abandon the run.", suggest(Operation.ABANDON_RUN, run.name)),
        )
        yield no_result_error("run-open", describe_open_run(run.name), advice)


def report_agreement(records: Records, sample: Sample) -> Iterator[Finding]:
    """Yield a note if the determinations are days apart, or if the result is not a mean."""
    days = sorted(run.day for run in sample.counted)
    if days and (days[-1] - days[0]).days > 1:
        fact = Message(
            "The determinations were made between {first} and {last}.", first=days[0], last=days[-1]
        )
        advice = sentences(
            "The repeatability limit applies only to determinations that are made within a "
            "short time.",
            Message(
                "If a determination belongs to another sample, correct its sample ID.",
                suggest(Operation.CORRECT_RUN, sample=None),
            ),
        )
        yield Finding("days-apart", Severity.TELL, fact, advice, Topic.WARNING)
    if sample.replicates and (combination := sample.replicates.action) in _COMBINATION_NOTES:
        yield note_finding(combination, _COMBINATION_NOTES[combination], Topic.WARNING)


def report_column_border(records: Records, sample: Sample) -> Iterator[Finding]:
    """Yield a note if the density is near the border between two columns of a VCF table."""
    if not sample.obstacle:
        result = sample.result
        if fact := products.table_boundary_warning(
            sample.product, result.reported_g_ml, result.temperature_c
        ):
            yield note_finding("column-border", fact, Topic.WARNING)


def report_unused_results(records: Records, sample: Sample) -> Iterator[Finding]:
    """Yield a note for each moved or abandoned run, and for each replaced result.

    The notes prevent anyone from choosing one result from several without disclosing the others.
    """
    for move in records.revisions_involving(RunRow.sample_id, sample.record.id):
        moved = records.get(RunRow, move.record_id)
        if moved.sample_id != sample.record.id:
            fact = Message(
                "The run was first recorded under this sample, and was then moved to another "
                "sample. Reason: {reason}",
                reason=move.reason,
            )
            yield Finding("moved-away", Severity.TELL, fact, run=format_run_name(moved))
    for run in sample.runs:
        if run.abandonment:
            fact = Message("The run was abandoned. Reason: {reason}", reason=run.abandonment.reason)
            yield Finding("abandoned", Severity.TELL, fact, run=run.name)
        for earlier in run.results:
            was_repeated = any(repeat.id > earlier.id for repeat in run.repeats)
            old, new = (
                f"{run.density_and_temperature(result)[0]:.6f}"
                for result in (earlier, run.results[-1])
            )
            if was_repeated or old != new:
                fact = Message(
                    "Before a step was repeated, this determination gave {density_g_ml} g/mL. That "
                    "value is not used in the sample's result."
                    if was_repeated
                    else (
                        "Before the data correction, this determination gave {density_g_ml} g/mL. "
                        "The sample's result uses the corrected value instead."
                    ),
                    density_g_ml=old,
                )
                yield Finding("set-aside", Severity.TELL, fact, run=run.name)
