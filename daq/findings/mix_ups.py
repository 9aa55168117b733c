"""Findings that a run may name the wrong sample or the wrong pycnometer."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import combinations

from daq.engine.search import load_run, open_runs, steps_between
from daq.lab.findings import Finding, blocking_error, warning_finding
from daq.lab.local_time import recorded_on
from daq.lab.text import with_character_names
from daq.messages import Message, Operation, sentences, suggest
from daq.quality.charts import known_densities_by_sample
from daq.runs.advice import JUSTIFY
from daq.runs.history import format_run_name
from daq.runs.run import Run
from daq.runs.sample_lookup import lookalike_samples, valid_runs
from daq.runs.validity import dependency_chain
from daq.samples.result import Sample
from daq.samples.reuse import find_later_sample, has_restored_details
from db.records import Records
from db.rows import not_none
from db.schema import ImportedSheetRow, RunRow, SampleDetailsRow, SampleRow


def check_reused_sample_id(records: Records, run: Run) -> Iterator[Finding]:
    """Warn if the sample ID may have been used for a different sample before.

    Replicates must be of one material, and be measured within a short time (ISO 5281, 6.5.1).
    """
    if run.sample is None or run.sample.id in known_densities_by_sample(records):
        return
    for row in valid_runs(records, run.sample):
        days = (run.record.started_on - row.started_on).days
        is_long_ago = days > run.settings.replicate_span_days
        if row.id == run.id or not (is_long_ago or run.next):
            continue
        earlier = load_run(records, row.id)
        if earlier.result and not earlier.exclusion:
            if is_long_ago:
                fact = Message(
                    "The sample ID {sample} was already used {days} days earlier, for the run "
                    "{earlier} on {day}.",
                    sample=run.sample.name,
                    days=days,
                    earlier=earlier.name,
                    day=row.started_on,
                )
            elif any(map(records.is_referenced, earlier.results)):  # only while the run is open
                fact = Message(
                    "A certificate or a cargo quantity already depends on the result of the sample "
                    "{sample}.",
                    sample=run.sample.name,
                )
            else:
                continue
            yield warning_finding(
                "name-used-again", fact, _reused_id_advice(records, run, run.sample)
            )
            return


def _reused_id_advice(records: Records, run: Run, sample: SampleRow) -> Message:
    later = find_later_sample(records, sample)
    if later.entries and run.id in {row.id for row in later.runs}:
        # The later sample's details must move with its runs.
        action = suggest(Operation.CORRECT_SAMPLE, sample.name, split_to=None)
    else:
        action = suggest(Operation.CORRECT_RUN, run.name, sample=None)
    return sentences(
        "Check whether this run is a retest or belongs to a new sample.",
        Message("A new sample needs its own ID.", action),
        "If this is a retest, a reviewer must justify this warning.",
    )


def check_similar_sample_ids(records: Records, run: Run) -> Iterator[Finding]:
    """Warn if another sample, which may be the same material, has a nearly identical ID."""
    sample = run.sample
    if sample is None:
        return
    for other in records.cached(
        (lookalike_samples, sample), lambda: lookalike_samples(records, sample)
    ):
        other_runs = [
            row
            for row in valid_runs(records, other)
            if (row.started_on - run.record.started_on).days <= run.settings.replicate_span_days
        ]
        if other_runs:
            first, second = sorted((sample, other), key=lambda row: row.id)
            fact = Message(
                "The sample ID “{sample}” is similar to the ID of another sample, “{other}”, which "
                "was measured on {day} ({other_run}).",
                sample=with_character_names(sample.name),
                other=with_character_names(other.name),
                other_run=format_run_name(other_runs[-1]),
                day=other_runs[-1].started_on,
            )
            advice = sentences(
                Message(
                    "If both IDs refer to one sample, change the newer ID to the older ID.",
                    suggest(Operation.CORRECT_SAMPLE, second.name, name=first.name),
                ),
                "If the IDs refer to two samples, enter a clearly different ID for the later "
                "sample. Alternatively, a reviewer can justify this warning.",
            )
            yield warning_finding("namesake", fact, advice, other.id)


def check_misplaced_details(records: Records, sample: Sample) -> Iterator[Finding]:
    """Warn if the details may belong to a later sample, whose run was moved to another ID."""
    entry = records.latest(SampleDetailsRow.sample_id, sample.record.id)
    if not (entry and sample.counted):
        return
    for move in records.revisions_involving(RunRow.sample_id, sample.record.id):
        moved = load_run(records, move.record_id)
        if move.id < entry.id or moved.sample == sample.record:
            continue
        entered_on, tested_on = recorded_on(records, entry), sample.counted[-1].day
        span = timedelta(days=moved.settings.replicate_span_days)
        if (
            entered_on - tested_on > span
            and abs(moved.day - entered_on) <= span
            and not has_restored_details(records, sample.record)
        ):
            fact = Message(
                "The sample details, such as the customer and the tank, may describe another "
                "sample. They were entered on {day}, long after the test. At about that time, the "
                "run {moved} was recorded with this sample ID. That run now belongs to the other "
                "sample.",
                day=entered_on,
                moved=moved.name,
            )
            other_id = not_none(moved.sample).name
            advice = sentences(
                Message(
                    "If the sample details, such as the customer, belong to the other sample, "
                    "transfer them to the record of that other sample.",
                    suggest(Operation.CORRECT_SAMPLE, sample.name, split_to=other_id),
                ),
                "If the sample details are correct, a reviewer must justify this warning.",
            )
            yield warning_finding("whose-details", fact, advice, entry.id)
            return


def check_duplicate_imports(records: Records, sample: Sample) -> Iterator[Finding]:
    """Find a spreadsheet row that was imported twice, and is used twice in the result.

    A row can be imported again after its run is invalidated, and that run can then be reinstated.
    """
    rows = {
        run: records.latest(ImportedSheetRow.run_id, run.id)
        for run in sample.counted
        if run.imported
    }
    for (first, first_row), (second, second_row) in combinations(rows.items(), 2):
        if not (first_row and second_row) or first_row.key != second_row.key:
            continue
        advice = Message(
            "Exclude one of the two determinations.", suggest(Operation.EXCLUDE_RUN, first.name)
        )
        if first_row.fingerprint == second_row.fingerprint:
            fact = Message(
                "{first} and {second} were imported from the same row of a spreadsheet, so one "
                "measurement is counted twice.",
                first=first.name,
                second=second.name,
            )
            yield blocking_error("counted-twice", fact, advice, second.id)
        elif any(
            mark.id < second.id < reinstatement.id
            for run in dependency_chain(records, first)
            for mark, reinstatement in run.retracted_marks(records)
        ):
            fact = Message(
                "The runs {first} and {second} may be the same measurement, imported twice. When "
                "{second} was imported, {first} was marked as excluded or invalidated. That mark "
                "has since been removed.",
                first=first.name,
                second=second.name,
            )
            yield warning_finding("counted-twice", fact, advice, second.id)


def check_shared_pycnometer(records: Records, run: Run) -> Iterator[Finding]:
    """Warn if another run names the same pycnometer at the same time.

    While the run is open, any other open run counts. Afterwards, another run counts only if that
    run used the pycnometer between the steps of one filling of this run.
    """
    if run.imported or not run.record.fillings:
        return
    if run.next:
        running = records.cached(open_runs, lambda: open_runs(records))
        others = [other.record for other in running if other.equipment == run.equipment]
        template = "The pycnometer {pycnometer} is also in use in these unfinished runs: {others}."
    else:
        others = [
            row for row in _overlapping_runs(records, run) if row.equipment_id == run.equipment.id
        ]
        template = (
            "According to the records, the pycnometer {pycnometer} was used in {others} while it "
            "still contained the liquid of this run. One of the records is probably wrong."
        )
    if names := ", ".join(
        dict.fromkeys(format_run_name(row) for row in others if row.id != run.id)
    ):
        advice = sentences(
            "Check which pycnometer each run used.",
            Message(
                "Edit the run for which the wrong pycnometer was recorded, and select the correct "
                "pycnometer.",
                suggest(Operation.CORRECT_RUN, pycnometer=None),
            ),
            "Alternatively, abandon or invalidate the run that has the wrong pycnometer.",
            JUSTIFY,
        )
        fact = Message(template, pycnometer=run.equipment.name, others=names)
        yield warning_finding("vessel-in-use", fact, advice)


def _overlapping_runs(records: Records, run: Run) -> Iterator[RunRow]:
    """Yield the other bench runs that recorded a step during a filling of this run."""
    for filling in range(1, run.record.fillings + 1):
        attempts = [attempt for attempt in run.done.values() if attempt.filling == filling]
        for step in steps_between(records, attempts[0], attempts[-1]):
            if step.run_id != run.id and step.filling and step.failure is None:
                other = load_run(records, step.run_id)
                if not (other.imported or other.abandonment or other.withdrawal):
                    yield other.record
