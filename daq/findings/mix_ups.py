"""Findings that a run is not of the sample, or not alone in the vessel, that it names."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import combinations

from daq.engine.search import load_run, open_runs, steps_between
from daq.lab.findings import Finding, ask, stop
from daq.lab.local_time import recorded_on
from daq.lab.text import quoted, spelled_out
from daq.messages import Message
from daq.quality.charts import check_liquids
from daq.runs.advice import JUSTIFY
from daq.runs.history import name_of
from daq.runs.run import Run
from daq.runs.sample_names import namesakes, standing_runs
from daq.runs.standing import lineage
from daq.samples.registering import split_command
from daq.samples.result import Sample
from daq.samples.reuse import has_restored_details, later_sample
from db.records import Records
from db.rows import not_none
from db.schema import RunRow, SampleDetailsRow, SampleRow, SheetRow


def name_used_again(records: Records, run: Run) -> Iterator[Finding]:
    """Replicates are of one material, within a short time (ISO 5281, 6.5.1)."""
    if run.sample is None or run.sample.id in check_liquids(records):
        return
    for row in standing_runs(records, run.sample):
        days = (run.record.started_on - row.started_on).days
        long_ago = days > run.settings.replicate_span_days
        if row.id == run.id or not (long_ago or run.next):
            continue
        earlier = load_run(records, row.id)
        if earlier.result and not earlier.exclusion:
            if long_ago:
                fact = (
                    f"The name {run.sample.name} was used {days} days earlier, by {earlier.name} "
                    f"on {row.started_on}."
                )
            elif any(map(records.is_cited, earlier.results)):  # asked only at the bench
                fact = f"A certificate or a cargo's weight already rests on {run.sample.name}."
            else:
                continue
            yield ask("name-used-again", fact, _advice_on_reuse(records, run, run.sample))
            return


def _advice_on_reuse(records: Records, run: Run, sample: SampleRow) -> str:
    later = later_sample(records, sample)
    if later.entries and run.id in {row.id for row in later.runs}:
        command = split_command(sample)  # the later sample's details must move with its runs
    else:
        command = f"`pycnolab correct {run.name} --sample NAME --reason TEXT`"
    return (
        f"Is this a retest, or a new sample? A new sample needs its own ID: {command}. "
        "If this is a retest, a reviewer must justify this warning."
    )


def namesake(records: Records, run: Run) -> Iterator[Finding]:
    sample = run.sample
    if sample is None:
        return
    for other in records.cached((namesakes, sample), lambda: namesakes(records, sample)):
        theirs = [
            row
            for row in standing_runs(records, other)
            if (row.started_on - run.record.started_on).days <= run.settings.replicate_span_days
        ]
        if theirs:
            first, second = sorted((sample, other), key=lambda each: each.id)
            yield ask(
                "namesake",
                f"The ID {spelled_out(sample.name)} looks like the ID of another sample, "
                f"{spelled_out(other.name)}, which has the run {name_of(theirs[-1])} of "
                f"{theirs[-1].started_on}.",
                f"If they are one sample: `pycnolab sample correct {quoted(second.name)} "
                f"--name {quoted(first.name)} --reason TEXT`. If they are two samples, "
                f"enter a clearly different ID for the later sample, or a reviewer must justify "
                "this warning.",
                other.id,
            )


def details_left_behind(records: Records, sample: Sample) -> Iterator[Finding]:
    """They were entered for a later sample of the same name, whose run has since been moved."""
    entry = records.latest(SampleDetailsRow.sample_id, sample.record.id)
    if not (entry and sample.counted):
        return
    for move in records.moves(RunRow.sample_id, sample.record.id):
        moved = load_run(records, move.record_id)
        if move.id < entry.id or moved.sample == sample.record:
            continue
        day, tested_on = recorded_on(records, entry), sample.counted[-1].day
        span = timedelta(days=moved.settings.replicate_span_days)
        if (
            day - tested_on > span
            and abs(moved.day - day) <= span
            and not has_restored_details(records, sample.record)
        ):
            yield ask(
                "whose-details",
                Message(
                    "Its details were entered on {day}, long after its test, when {moved} of "
                    "another sample was entered under its name.",
                    day=day,
                    moved=moved.name,
                ),
                "If the details belong to the other sample, move them: "
                f"{split_command(sample.record, not_none(moved.sample).name)}. "
                "If the details are correct, a reviewer must justify this warning.",
                entry.id,
            )
            return


def counted_twice(records: Records, sample: Sample) -> Iterator[Finding]:
    """A row is stored again once its run no longer stands, and that run may come back."""
    rows = {run: records.latest(SheetRow.run_id, run.id) for run in sample.counted if run.imported}
    for (first, one), (second, other) in combinations(rows.items(), 2):
        if not (one and other) or one.key != other.key:
            continue
        advice = f"Exclude one determination: `pycnolab sample exclude {first.name} --reason TEXT`."
        if one.fingerprint == other.fingerprint:
            fact = f"{first.name} and {second.name} are the same row of a sheet."
            yield stop("counted-twice", fact, advice, second.id)
        elif any(
            mark.id < second.id < undone.id
            for run in lineage(records, first)
            for mark, undone in run.struck_marks(records)
        ):
            fact = f"{second.name} may replace {first.name}, which was set aside when it came."
            yield ask("counted-twice", fact, advice, second.id)


def vessel_in_another_run(records: Records, run: Run) -> Iterator[Finding]:
    """While it is open, any other open run counts. Afterwards, only one that used the vessel
    between this run's steps on one filling.
    """
    if run.imported or not run.record.fillings:
        return
    if run.next:
        running = records.cached(open_runs, lambda: open_runs(records))
        others = [each.record for each in running if each.equipment == run.equipment]
        fact = "{vessel} is also in {others}, still open."
    else:
        others = [
            row for row in _stepped_meanwhile(records, run) if row.equipment_id == run.equipment.id
        ]
        fact = "{vessel} was used in {others} while it held this run's filling."
    if names := ", ".join(dict.fromkeys(name_of(row) for row in others if row.id != run.id)):
        advice = (
            "Check which pycnometer each run used. Correct the pycnometer of the wrong run with "
            "`pycnolab correct RUN --pycnometer NAME --reason TEXT`, or abandon or invalidate "
            f"that run. {JUSTIFY}"
        )
        yield ask("vessel-in-use", fact.format(vessel=run.equipment.name, others=names), advice)


def _stepped_meanwhile(records: Records, run: Run) -> Iterator[RunRow]:
    for filling in range(1, run.record.fillings + 1):
        own = [attempt for attempt in run.done.values() if attempt.filling == filling]
        for step in steps_between(records, own[0], own[-1]):
            if step.run_id != run.id and step.filling and step.failure is None:
                other = load_run(records, step.run_id)
                if not (other.imported or other.abandonment or other.withdrawal):
                    yield other.record
