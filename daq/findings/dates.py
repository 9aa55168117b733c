"""Findings about dates that are out of order, or too far apart."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta

from daq.lab.findings import Finding, blocking_error, warning_finding
from daq.lab.local_time import local_time
from daq.lab.numbering import CERTIFICATE, format_document_number
from daq.messages import Message, Operation, sentences, suggest
from daq.runs.advice import HOW_TO_MEASURE_AGAIN, JUSTIFY, how_to_replace
from daq.runs.run import Run
from daq.samples.details import Details, details_of
from daq.samples.result import Sample
from daq.samples.reuse import find_later_sample
from db.ledger import CLOCK_SET_BACK
from db.records import MAX_RECORD_ID, Records
from db.rows import not_none
from db.schema import CertificateRow, EventRow, SampleRow

_CLOCK_TOLERANCE = timedelta(hours=1)
# The clock may have been wrong before it was set back, perhaps by years. The warning therefore
# ends after this period, even if the clock has not yet reached the earlier record's time.
_CLOCK_WARNING_PERIOD = timedelta(days=30)
_CHECK_CLOCK = (
    "Check the computer's clock. If the clock shows a date in the past, pycnolab may not detect "
    "that a calibration is overdue."
)


def _time_before_set_back(records: Records, record_id: int, moment: datetime) -> datetime | None:
    """Return the latest time of the earlier records, if `moment` is behind that time."""
    events = records.cached(CLOCK_SET_BACK, lambda: records.where(EventRow.kind, CLOCK_SET_BACK))
    times = [
        not_none(records.time_at(event.id - 1))
        for event in events
        if event.id < record_id and moment - event.recorded_at < _CLOCK_WARNING_PERIOD
    ]
    if record_id == MAX_RECORD_ID:  # there is no event until a record has the wrong time
        with records.untracked():  # such a record adds the event, which is tracked
            times += filter(None, [records.time_at(records.head().seq)])
    return max((time for time in times if time - moment > _CLOCK_TOLERANCE), default=None)


def check_run_clock(records: Records, run: Run) -> Iterator[Finding]:
    """Warn if a run was recorded with the clock set back, or is dated before its calibration."""
    for row in () if run.imported else (run.record, *run.done.values()):
        if earlier_record_at := _time_before_set_back(records, row.id, row.recorded_at):
            fact = Message(
                "The computer's clock was set back. The run is dated {recorded_at:%Y-%m-%d %H:%M} "
                "UTC, but a record that was made before the run is dated "
                "{earlier_record_at:%Y-%m-%d %H:%M} UTC.",
                recorded_at=row.recorded_at,
                earlier_record_at=earlier_record_at,
            )
            yield warning_finding("clock-set-back", fact, _run_time_advice(run))
            return
    basis = run.basis_run(records)
    if (
        basis
        and basis.day > run.day
        and (run.imported or _was_recorded_after(basis, run.record.recorded_at))
    ):
        fact = Message(
            "The date of the run ({day}) is before the date of the calibration that the run uses "
            "({calibrated_on}).",
            day=run.day,
            calibrated_on=basis.day,
        )
        yield warning_finding("clock-set-back", fact, _run_time_advice(run))


def _run_time_advice(run: Run) -> Message:
    return sentences(
        _CHECK_CLOCK,
        "The dates and times that are already in the records cannot be changed.",
        how_to_replace(run),
        JUSTIFY,
    )


def _was_recorded_after(run: Run, moment: datetime) -> bool:
    """Return whether the run was recorded after this time.

    Local dates alone prove nothing: they differ by up to two days between time zones.
    """
    return run.last_step.recorded_at - moment > _CLOCK_TOLERANCE


def check_run_duration(records: Records, run: Run) -> Iterator[Finding]:
    """Warn if a filling took so long that liquid could evaporate, or the balance could drift.

    The fillings of a calibration may be days apart, so each filling is timed separately.
    """
    all_steps = list(run.done.values())
    for filling in sorted({step.filling for step in all_steps} - {0}):
        steps = [step for step in all_steps if run.sample or step.filling == filling]
        times = [step.recorded_at for step in steps]
        duration = max(times) - min(times)
        if duration > timedelta(hours=run.settings.run_span_hours):
            fact = Message(
                "The pycnometer was filled with liquid (filling number {filling} of the run). The "
                "measurement of that liquid took {days:.1f} days, from {first} to {last}.",
                filling=filling,
                days=duration / timedelta(days=1),
                first=steps[0].performed_on,
                last=steps[-1].performed_on,
            )
            advice = sentences("Some liquid may have evaporated.", how_to_replace(run), JUSTIFY)
            yield warning_finding("left-lying", fact, advice)


def check_sample_dates(records: Records, sample: Sample) -> Iterator[Finding]:
    """Check the dates of a sample as if its certificate were issued now."""
    return check_date_order(records, sample.record, sample.counted, None)


def check_date_order(
    records: Records, sample: SampleRow, runs: Sequence[Run], certificate: CertificateRow | None
) -> Iterator[Finding]:
    """Check the order of sampling, receipt, test and issue. With no certificate, issue is now."""
    if not runs:
        return
    record_id = certificate.id if certificate else MAX_RECORD_ID
    issued_at = certificate.recorded_at if certificate else datetime.now(UTC)
    amend = None
    if certificate:
        amend = Message(
            "Then amend the certificate.",
            suggest(
                Operation.AMEND_CERTIFICATE, format_document_number(CERTIFICATE, certificate.number)
            ),
        )
    details = details_of(records, sample.id, before=record_id)
    if fact := _describe_late_dates(details, min(run.day for run in runs)):
        action = suggest(Operation.ADD_SAMPLE, sample.name, sampled_on=None, received_on=None)
        advice = sentences(
            Message("Correct the sample's date of sampling or date of receipt.", action), amend
        )
        if not certificate and find_later_sample(records, sample).entries:
            split = Message(
                "The dates may belong to a newer sample that was given the same ID. In that case, "
                "give the newer sample its own sample ID.",
                suggest(Operation.CORRECT_SAMPLE, sample.name, split_to=None),
            )
            advice = sentences(advice, split)
        yield blocking_error("dates-out-of-order", fact, advice)
    issued_on = local_time(records, issued_at, record_id).date()
    for run in runs:
        if run.day > issued_on and _was_recorded_after(run, issued_at):
            fact = Message(
                "The certificate's date of issue ({issued_on}) is before the date of the test "
                "({tested_on}). One of these dates must be wrong.",
                issued_on=issued_on,
                tested_on=run.day,
            )
            advice = sentences(
                "Correct the computer's clock. If the clock is already correct but the test date "
                "is wrong, the test must be repeated.",
                HOW_TO_MEASURE_AGAIN,
                amend,
            )
            yield blocking_error("dates-out-of-order", fact, advice)
            return
    if earlier_record_at := _time_before_set_back(records, record_id, issued_at):
        fact = Message(
            "The computer's clock showed a time in the past when the certificate was issued. A "
            "record that was made before the certificate has a later time: "
            "{earlier_record_at:%Y-%m-%d %H:%M} UTC.",
            earlier_record_at=earlier_record_at,
        )
        justify = "If the clock is correct, a reviewer must justify this warning."
        yield warning_finding("clock-set-back", fact, sentences(_CHECK_CLOCK, amend, justify))


def _describe_late_dates(details: Details, tested_on: date) -> Message | None:
    """Describe the dates of sampling and receipt that are after the test, if there are any."""
    dates = {"sampled_on": details.sampled_on, "received_on": details.received_on}
    late = {name: day for name, day in dates.items() if day and day > tested_on}
    if not late:
        return None
    if len(late) == 2:
        template = (
            "The dates of sampling ({sampled_on}) and receipt ({received_on}) are after the date "
            "of the test ({tested_on}). At least one date must be wrong."
        )
    elif "sampled_on" in late:
        template = (
            "The date of sampling ({sampled_on}) is after the date of the test ({tested_on}). At "
            "least one date must be wrong."
        )
    else:
        template = (
            "The date of receipt ({received_on}) is after the date of the test ({tested_on}). At "
            "least one date must be wrong."
        )
    return Message(template, None, tested_on=tested_on, **late)
