"""Find the samples that wait for review, and that get a new warning from a change."""

from collections.abc import Sequence

from typing_extensions import TypedDict

from daq.documents.certificates.affected_samples import samples_affected_by
from daq.findings.rules import findings_about
from daq.lab.findings import Finding, FindingView, finding_views
from daq.lab.folder import Lab
from daq.runs.run import Run
from daq.runs.sample_lookup import find_sample
from daq.samples.result import load_sample
from daq.samples.work_queues import WorkQueue, WorkQueues
from db.records import Records
from db.schema import RunRow, SampleRow
from db.staging import StagedTransaction

_QUEUES = (WorkQueue.TO_REVIEW, WorkQueue.SENT_BACK)
_MAX_SAMPLES = 100  # of each queue. Imports can leave many thousands of samples in a queue


class WarnedSample(TypedDict):
    """A sample, with the warnings and blocking errors that a change adds."""

    sample: str
    findings: list[FindingView]


class SampleWarnings(TypedDict):
    """The other samples that wait for review, and that get a new warning or blocking error.

    Only the latest samples are examined. `samples_not_examined` counts the older samples.
    """

    samples: list[WarnedSample]
    samples_not_examined: int


def find_sample_warnings(
    lab: Lab, before: Records, staged: StagedTransaction, runs: Sequence[Run]
) -> SampleWarnings:
    """Return the samples that get a finding from the staged rows, except those of the `runs`."""
    earlier = (before.latest(RunRow.id, run.id) for run in runs)  # a run may have been moved
    listed = {row.sample_id for row in (*earlier, *(run.record for run in runs)) if row}
    sample_ids, not_examined = _waiting_sample_ids(lab, before, staged)
    samples: list[WarnedSample] = []
    for sample_id in sample_ids:
        if sample_id not in listed and (findings := _open_findings(staged, sample_id)):
            known = {(one.code, one.cause) for one in _open_findings(before, sample_id)}
            if new := [one for one in findings if (one.code, one.cause) not in known]:
                name = staged.get(SampleRow, sample_id).name
                samples.append({"sample": name, "findings": finding_views(new)})
    return {"samples": samples, "samples_not_examined": not_examined}


def _waiting_sample_ids(
    lab: Lab, before: Records, staged: StagedTransaction
) -> tuple[list[int], int]:
    queues, last_id = WorkQueues(lab), before.head().seq
    if (related := samples_affected_by(before, staged)) is not None:
        rows = (before.get(SampleRow, one) for one in sorted(related) if one <= last_id)
        return [row.id for row in rows if {*queues.queues_of(before, row)} & {*_QUEUES}], 0
    pages = [queues.list_queue(before, queue, _MAX_SAMPLES) for queue in _QUEUES]
    sample_ids = sorted(find_sample(before, name).id for names, _ in pages for name in names)
    return sample_ids, sum(length - len(names) for names, length in pages)


def _open_findings(records: Records, sample_id: int) -> list[Finding]:
    sample = load_sample(records, records.get(SampleRow, sample_id).name)
    return [finding for finding in findings_about(records, sample) if finding.needs_attention]
