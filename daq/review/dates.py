"""Findings about dates that are out of order, or too far apart."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

from daq.lab.findings import Finding, ask, stop
from daq.runs.run import Run
from daq.samples.details import Details
from daq.samples.result import Sample
from db.ledger import CLOCK_SET_BACK
from db.records import LAST_ID, Records
from db.rows import present
from db.schema import EventRow

_SLACK = timedelta(hours=1)
# It may be the earlier time that was wrong, so the doubt does not last until the clock is there.
_IN_DOUBT_FOR = timedelta(days=30)
_CHECK_THE_CLOCK = "Check the computer's clock. While it is behind, nothing is seen to be overdue."


def _reached_before(records: Records, record_id: int, moment: datetime) -> datetime | None:
    """The time that the records had reached, if at this record the clock stood behind it."""
    events = records.remembered(
        CLOCK_SET_BACK, lambda: records.where(EventRow.kind, CLOCK_SET_BACK)
    )
    times = [
        present(records.time_at(event.id - 1))
        for event in events
        if event.id < record_id and moment - event.recorded_at < _IN_DOUBT_FOR
    ]
    if record_id == LAST_ID:  # nothing may have been written since it was set back
        times += filter(None, [records.time_at(records.head().seq)])
    return max((time for time in times if time - moment > _SLACK), default=None)


def clock_of_a_run(records: Records, run: Run) -> Iterator[Finding]:
    for row in () if run.imported else (run.record, *run.done.values()):
        if reached := _reached_before(records, row.id, row.recorded_at):
            fact = (
                f"The clock had been set back: it gave {row.recorded_at:%Y-%m-%d %H:%M} UTC, after "
                f"a record of {reached:%Y-%m-%d %H:%M}."
            )
            yield ask("clock-set-back", fact, _CHECK_THE_CLOCK)
            return
    if (behind := run.rests_on(records)) and behind.day > run.day:
        fact = f"It is dated {run.day}, before the calibration that it uses, of {behind.day}."
        yield ask("clock-set-back", fact, _CHECK_THE_CLOCK)


def left_lying(records: Records, run: Run) -> Iterator[Finding]:
    """A filling evaporates, and a balance drifts. A calibration's fillings may be days apart."""
    steps = list(run.done.values())
    fillings = {step.filling for step in steps} - {0}
    for number in sorted(fillings):
        own = [step for step in steps if run.sample or step.filling == number]
        first, last = (pick(step.recorded_at for step in own) for pick in (min, max))
        if last - first > timedelta(hours=run.settings.run_span_hours):
            yield ask(
                "left-lying",
                f"The steps of filling {number} span {(last - first) / timedelta(days=1):.1f} "
                f"days, from {own[0].performed_on} to {own[-1].performed_on}.",
                "The liquid may have evaporated meanwhile. Do the run again.",
            )


def of_a_sample(records: Records, sample: Sample) -> Iterator[Finding]:
    return in_order(records, sample.details, sample.counted, LAST_ID, datetime.now(UTC))


def in_order(
    records: Records, details: Details, runs: Sequence[Run], record_id: int, issued_at: datetime
) -> Iterator[Finding]:
    """Sampled, received, tested, issued."""
    if not runs:
        return
    tested_on = min(run.day for run in runs)
    for verb, day in (("taken", details.sampled_on), ("received", details.received_on)):
        if day and day > tested_on:
            fact = f"The sample was {verb} on {day}, after its test of {tested_on}."
            yield stop(
                "dates-out-of-order", fact, "Put its dates right with `pycnolab sample add`."
            )
    issued_on = issued_at.astimezone().date()
    for run in runs:
        ahead = run.last_step.recorded_at - issued_at > _SLACK
        if run.day > issued_on and (ahead or run.imported):
            fact = f"The date of issue, {issued_on}, is before the test of {run.day}."
            yield stop("dates-out-of-order", fact, "Put the computer's clock right.")
            return
    if reached := _reached_before(records, record_id, issued_at):
        fact = f"At issue, the clock stood behind a record of {reached:%Y-%m-%d %H:%M} UTC."
        yield ask("clock-set-back", fact, _CHECK_THE_CLOCK)
