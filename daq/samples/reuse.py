"""Detect that one sample ID, often a tank's name, has been used for a second sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import count, dropwhile, pairwise

from daq.engine.search import load_run
from daq.lab import text
from daq.lab.local_time import lab_today, recorded_on
from daq.lab.numbering import CERTIFICATE, format_document_number
from daq.messages import Message
from daq.runs.sample_lookup import sample_named, valid_runs
from daq.samples.details import detail_entries_of, details_of
from db.records import Records
from db.schema import CertificateRow, CheckLiquidRow, RunRow, SampleDetailsRow, SampleRow

_SUFFIX_LENGTH = len("/2026-03-16/9999")


@dataclass(frozen=True)
class EarlierUse:
    """The finished work on a sample, which a new sample with the same ID must not change."""

    sample: str
    tested_on: date
    certificate: str | None

    @property
    def message(self) -> Message:
        """The sentence that states when the sample was tested, and names its certificate."""
        template = (
            "Sample {sample} was tested on {tested_on} and has the certificate {certificate}."
            if self.certificate
            else "Sample {sample} was tested on {tested_on}."
        )
        return Message(template, **vars(self))


@dataclass(frozen=True)
class LaterSample:
    """The runs and the entries of details that appear to belong to a later sample."""

    runs: Sequence[RunRow]
    entries: Sequence[SampleDetailsRow]


def find_earlier_use(records: Records, sample: SampleRow) -> EarlierUse | None:
    """Return the sample's work if the sample is certified or is too old for a further replicate."""
    runs = valid_runs(records, sample)
    if not runs or records.latest(CheckLiquidRow.sample_id, sample.id):
        return None
    first = min(runs, key=lambda run: run.started_on)
    if certificate := records.latest(CertificateRow.sample_id, sample.id):
        return EarlierUse(
            sample.name, first.started_on, format_document_number(CERTIFICATE, certificate.number)
        )
    is_old = lab_today(records) - first.started_on > _replicate_span(records, first)
    return EarlierUse(sample.name, first.started_on, None) if is_old else None


def unused_id(records: Records, name: str) -> str:
    """Return a free sample ID that consists of this ID and today's date."""
    dated = f"{name[: text.NAME_LIMIT - _SUFFIX_LENGTH]}/{lab_today(records)}"
    candidates = (dated if number == 1 else f"{dated}/{number}" for number in count(1))
    return next(candidate for candidate in candidates if not sample_named(records, candidate))


def find_later_sample(records: Records, sample: SampleRow) -> LaterSample:
    """Return what was recorded for the most recent of the samples that share this ID.

    Nothing that precedes the sample's last certificate is included.
    A check liquid has no later sample.
    """
    runs = sorted(valid_runs(records, sample), key=lambda run: run.started_on)
    if not runs or records.latest(CheckLiquidRow.sample_id, sample.id):
        return LaterSample([], [])
    span, entries = _replicate_span(records, runs[-1]), detail_entries_of(records, sample.id)
    certificate = records.latest(CertificateRow.sample_id, sample.id)
    certificate_id = certificate.id if certificate else 0
    arrived_on = _arrival_date(entries[-1]) if entries else date.min

    after_gaps = [
        following.started_on
        for previous, following in pairwise(runs)
        if following.started_on - previous.started_on > span
    ]
    since = after_gaps[-1] if after_gaps else date.min if certificate else date.max
    later = [
        run for run in runs if run.id > certificate_id and run.started_on >= max(since, arrived_on)
    ]
    earlier = [run for run in runs if run not in later]
    if not earlier:
        return LaterSample([], [])

    last_earlier_id = max(certificate_id, *(run.id for run in earlier))
    entries = [entry for entry in entries if entry.id > last_earlier_id]
    tested_on = earlier[-1].started_on
    run_days = [run.started_on for run in later] or _days_of_moved_runs(
        records, sample, last_earlier_id
    )
    if arrived_on > tested_on or run_days:
        since = arrived_on if arrived_on > tested_on else run_days[-1] - span
        entries = list(
            dropwhile(
                lambda entry: (
                    _arrival_date(entry) <= tested_on and recorded_on(records, entry) < since
                ),
                entries,
            )
        )
    else:
        entries = entries[-1:]  # with no other evidence, only the last change can be meant
    if not later and arrived_on <= tested_on and has_restored_details(records, sample):
        entries = []
    return LaterSample(later, entries)


def has_restored_details(records: Records, sample: SampleRow) -> bool:
    """Return whether the sample's last entry only brings back details that the sample had."""
    current = details_of(records, sample.id)
    entries = detail_entries_of(records, sample.id)
    return any(details_of(records, sample.id, before=entry.id) == current for entry in entries)


def _days_of_moved_runs(records: Records, sample: SampleRow, after_id: int) -> list[date]:
    moves = (
        move
        for move in records.revisions_involving(RunRow.sample_id, sample.id)
        if move.id > after_id
    )
    runs = (records.get(RunRow, move.record_id) for move in moves)
    return sorted(run.started_on for run in runs if run.sample_id != sample.id)


def _arrival_date(entry: SampleDetailsRow) -> date:
    return max(entry.sampled_on or date.min, entry.received_on or date.min)


def _replicate_span(records: Records, run: RunRow) -> timedelta:
    return timedelta(days=load_run(records, run.id).settings.replicate_span_days)
