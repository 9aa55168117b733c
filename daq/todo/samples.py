"""The to-do items about samples."""

from collections.abc import Iterator, Sequence
from datetime import date

from daq.findings.equipment_views import EquipmentStatus
from daq.findings.rules import findings_about
from daq.lab.findings import merge_findings
from daq.lab.folder import Lab
from daq.lab.local_time import recorded_on
from daq.messages import Action, Message, Operation, suggest
from daq.procedures import SAMPLE_APPARATUS
from daq.samples.handovers import Assignee, pending_handover
from daq.samples.result import Sample, load_sample
from daq.samples.work_queues import WorkQueue, WorkQueues
from daq.todo.items import TodoItem, item_from_template, item_with_message
from db.records import Records

_SAMPLES_SHOWN = 10
_QUEUE_SUMMARIES = {
    WorkQueue.SENT_BACK: "{count} samples were returned to the analyst; only the latest {shown} "
    "are listed here.",
    WorkQueue.TO_REVIEW: "{count} samples are waiting for review; only the latest {shown} are "
    "listed here.",
    WorkQueue.TO_MEASURE: "{count} samples are waiting to be measured; only the latest {shown} are "
    "listed here.",
}


def sample_items(lab: Lab, records: Records) -> Iterator[TodoItem]:
    """Yield the next task for the latest samples of each work queue."""
    shown: set[str] = set()
    for queue, summary in _QUEUE_SUMMARIES.items():
        names, count = WorkQueues(lab).list_queue(records, queue, _SAMPLES_SHOWN)
        for name in names:
            sample = load_sample(records, name)
            if name not in shown and not sample.open_runs:
                yield {**_sample_item(records, sample), "since": waiting_since(records, sample)}
            shown.add(name)
        if count > len(names):
            message = Message(summary, count=count, shown=len(names))
            yield item_with_message(
                "samples", queue.value, message, suggest(Operation.LIST_SAMPLES)
            )


def waiting_since(records: Records, sample: Sample) -> date:
    """Return the date of the sample's pending handover, or else of its last test or its receipt."""
    if handover := pending_handover(records, sample):
        return recorded_on(records, handover)
    received_on = sample.details.received_on or recorded_on(records, sample.record)
    return max((run.day for run in sample.counted), default=received_on)


def _sample_item(records: Records, sample: Sample) -> TodoItem:
    name, handover = sample.name, pending_handover(records, sample)
    if handover and handover.desk == Assignee.BENCH:
        return item_from_template(
            "sample",
            name,
            "{reviewer} returned {name} to the analyst: {comment}",
            Operation.SHOW_SAMPLE,
            reviewer=handover.operator,
            comment=handover.comment,
        )
    if not sample.counted:
        action = _measure_action(name, sample.details.product, "pycnometer")
        return item_with_message("sample", name, Message("Measure {name}.", name=name), action)
    if sample.obstacle:
        return item_with_message(
            "sample", name, sample.obstacle.text, suggest(Operation.SHOW_SAMPLE, name)
        )
    for finding in merge_findings(findings_about(records, sample)):
        if finding.needs_attention:
            template = "Review the findings of {name} before its certificate is issued. {fact}"
            return item_from_template(
                "sample", name, template, Operation.PREVIEW_CERTIFICATE, fact=finding.fact
            )
    if len(sample.counted) == 1:
        message = Message("Measure the sample {name} again, to check the repeatability.", name=name)
        action = _measure_action(name, sample.product, sample.method.apparatus)
        return item_with_message("sample", name, message, action)
    return item_from_template(
        "sample", name, "Issue a test certificate for {name}.", Operation.ISSUE_CERTIFICATE
    )


def _measure_action(sample: str | None, product: str | None, apparatus: str) -> Action:
    return suggest(Operation.MEASURE_SAMPLE, sample, product=product, **{apparatus: None})


def starting_item(equipment: Sequence[EquipmentStatus]) -> TodoItem:
    """Return the item that is shown when there is nothing else to do."""
    ready_kinds = {item["kind"] for item in equipment if item["state"] == "ready"}
    if apparatus := next((kind for kind in SAMPLE_APPARATUS if kind in ready_kinds), None):
        action = _measure_action(None, None, apparatus)
        return item_with_message(
            "lab", None, "No tasks are waiting. You can measure a sample.", action
        )
    return item_with_message(
        "lab", None, "Register a pycnometer.", suggest(Operation.ADD_PYCNOMETER)
    )
