"""Findings that a run is not of the sample, or not alone in the vessel, that it names."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import combinations

from daq.bench.search import load_run, open_runs, steps_between
from daq.lab.findings import Finding, ask, stop
from daq.lab.text import quoted
from daq.quality.charts import check_liquids
from daq.runs.history import name_of
from daq.runs.run import Run
from daq.runs.sample_names import namesakes, standing_runs
from daq.samples.result import Sample
from db.records import Records
from db.schema import RunRow, SampleDetailsRow, SheetRow


def name_used_again(records: Records, run: Run) -> Iterator[Finding]:
    """Replicates are of one material, within a short time (ISO 5281, 6.5.1)."""
    if run.sample is None or run.sample.id in check_liquids(records):
        return
    advice = (
        "Is this a retest, or a new sample? A new one needs a name of its own: "
        f"`pycnolab correct {run.name} --sample NAME --reason TEXT`."
    )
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
            yield ask("name-used-again", fact, advice)
            return


def namesake(records: Records, run: Run) -> Iterator[Finding]:
    sample = run.sample
    if sample is None:
        return
    for other in records.remembered((namesakes, sample), lambda: namesakes(records, sample)):
        theirs = [
            row
            for row in standing_runs(records, other)
            if (row.started_on - run.record.started_on).days <= run.settings.replicate_span_days
        ]
        if theirs:
            first, second = sorted((sample, other), key=lambda each: each.id)
            yield ask(
                "namesake",
                f"Another sample is named {other.name}, and has the run {name_of(theirs[-1])} "
                f"of {theirs[-1].started_on}.",
                f"If they are one sample: `pycnolab sample correct {quoted(second.name)} "
                f"--name {quoted(first.name)} --reason TEXT`.",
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
        day, tested_on = entry.recorded_at.astimezone().date(), sample.counted[-1].day
        span = timedelta(days=moved.settings.replicate_span_days)
        if day - tested_on > span and abs(moved.day - day) <= span:
            yield ask(
                "whose-details",
                f"Its details were entered on {day}, long after its test, when {moved.name} of "
                "another sample was entered under its name.",
                "Give each sample its own details, with `pycnolab sample add`.",
                entry.id,
            )


def counted_twice(records: Records, sample: Sample) -> Iterator[Finding]:
    """A row is stored again once its run no longer stands, and that run may come back."""
    rows = {run: records.latest(SheetRow.run_id, run.id) for run in sample.counted if run.imported}
    for (first, one), (second, other) in combinations(rows.items(), 2):
        if not (one and other) or one.key != other.key:
            continue
        advice = f"Leave one out: `pycnolab sample exclude {first.name} --reason TEXT`."
        if one.fingerprint == other.fingerprint:
            fact = f"{first.name} and {second.name} are the same row of a sheet."
            yield stop("counted-twice", fact, advice, second.id)
        elif any(mark.id < second.id < undone.id for mark, undone in first.struck_marks(records)):
            fact = f"{second.name} may replace {first.name}, which was set aside when it came."
            yield ask("counted-twice", fact, advice, second.id)


def vessel_in_another_run(records: Records, run: Run) -> Iterator[Finding]:
    """While it is open, any other open run counts. Afterwards, only one that used the vessel
    between this run's steps on one filling.
    """
    if run.imported or not run.record.fillings:
        return
    if run.next:
        running = records.remembered(open_runs, lambda: open_runs(records))
        others = [each.record for each in running if each.equipment == run.equipment]
        fact = "{vessel} is also in {others}, still open."
    else:
        others = [
            row for row in _stepped_meanwhile(records, run) if row.equipment_id == run.equipment.id
        ]
        fact = "{vessel} was used in {others} while it held this run's filling."
    if names := ", ".join(dict.fromkeys(name_of(row) for row in others if row.id != run.id)):
        advice = "Check which vessel each has, and correct or abandon the run that is wrong."
        yield ask("vessel-in-use", fact.format(vessel=run.equipment.name, others=names), advice)


def _stepped_meanwhile(records: Records, run: Run) -> Iterator[RunRow]:
    for filling in range(1, run.record.fillings + 1):
        own = [attempt for attempt in run.done.values() if attempt.filling == filling]
        for step in steps_between(records, own[0], own[-1]):
            if step.run_id != run.id and step.filling and step.failure is None:
                other = load_run(records, step.run_id)
                if not (other.imported or other.abandonment or other.withdrawal):
                    yield other.record
