"""Findings about dates that are out of order, or too far apart."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

from daq.lab.findings import Finding, ask, stop
from daq.lab.local_time import local_time
from daq.lab.text import quoted
from daq.runs.advice import JUSTIFY, MEASURE_AGAIN, replace_run
from daq.runs.run import Run
from daq.samples.details import dates_after, details_of
from daq.samples.registering import split_command
from daq.samples.result import Sample
from daq.samples.reuse import later_sample
from db.ledger import CLOCK_SET_BACK
from db.records import LAST_ID, Records
from db.rows import not_none
from db.schema import CertificateRow, EventRow, SampleRow

_SLACK = timedelta(hours=1)
# It may be the earlier time that was wrong, so the doubt does not last until the clock is there.
_IN_DOUBT_FOR = timedelta(days=30)
_CLOCK_ADVICE = (
    "Check the computer's clock, because overdue calibrations are not detected while the clock is "
    "behind."
)


def _reached_before(records: Records, record_id: int, moment: datetime) -> datetime | None:
    """The time that the records had reached, if at this record the clock stood behind it."""
    events = records.cached(CLOCK_SET_BACK, lambda: records.where(EventRow.kind, CLOCK_SET_BACK))
    times = [
        not_none(records.time_at(event.id - 1))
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
            yield ask("clock-set-back", fact, _advice_on_run_time(run))
            return
    behind = run.rests_on(records)
    if (
        behind
        and behind.day > run.day
        and (run.imported or _is_ahead(behind, run.record.recorded_at))
    ):
        fact = f"It is dated {run.day}, before the calibration that it uses, of {behind.day}."
        yield ask("clock-set-back", fact, _advice_on_run_time(run))


def _advice_on_run_time(run: Run) -> str:
    return f"{_CLOCK_ADVICE} Recorded times cannot be changed, so {replace_run(run)}. {JUSTIFY}"


def _is_ahead(run: Run, moment: datetime) -> bool:
    """Return whether the run was recorded after this time.

    Local dates alone prove nothing: they differ by up to two days between time zones.
    """
    return run.last_step.recorded_at - moment > _SLACK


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
                f"Some liquid may have evaporated, so {replace_run(run)}. {JUSTIFY}",
            )


def of_a_sample(records: Records, sample: Sample) -> Iterator[Finding]:
    return in_order(records, sample.record, sample.counted, None)


def in_order(
    records: Records, sample: SampleRow, runs: Sequence[Run], certificate: CertificateRow | None
) -> Iterator[Finding]:
    """Check the order of sampling, receipt, test and issue. With no certificate, issue is now."""
    if not runs:
        return
    record_id = certificate.id if certificate else LAST_ID
    issued_at = certificate.recorded_at if certificate else datetime.now(UTC)
    then = " Then amend the certificate." if certificate else ""
    tested_on = min(run.day for run in runs)
    if late := dates_after(details_of(records, sample.id, before=record_id), tested_on):
        advice = f"Correct the dates with `pycnolab sample add {quoted(sample.name)}`.{then}"
        if not certificate and later_sample(records, sample).entries:
            advice += (
                " If the details belong to a later sample, move that sample to a new ID: "
                f"{split_command(sample)}."
            )
        fact = f"The sample was {late}, after its test of {tested_on}."
        yield stop("dates-out-of-order", fact, advice)
    issued_on = local_time(records, issued_at, record_id).date()
    for run in runs:
        if run.day > issued_on and _is_ahead(run, issued_at):
            fact = f"The date of issue, {issued_on}, is before the test of {run.day}."
            advice = (
                "Correct the computer's clock. If the clock is correct and the test date is "
                f"wrong, {MEASURE_AGAIN}.{then}"
            )
            yield stop("dates-out-of-order", fact, advice)
            return
    if reached := _reached_before(records, record_id, issued_at):
        fact = f"At issue, the clock stood behind a record of {reached:%Y-%m-%d %H:%M} UTC."
        advice = (
            f"{_CLOCK_ADVICE}{then} If the clock is correct, a reviewer must justify this warning."
        )
        yield ask("clock-set-back", fact, advice)
