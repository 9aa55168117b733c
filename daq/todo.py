"""The laboratory's status and to-do list.

Documents come from the status index, and samples from the work queues. Otherwise only equipment and
recent work are examined, so the time taken does not grow with the laboratory.
"""

from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from math import inf
from typing import Annotated, NotRequired

from pydantic import WithJsonSchema
from typing_extensions import TypedDict

from daq.cargo.quantity_findings import quantities_using_certificate, quantity_record_names
from daq.document_types import REGISTERS
from daq.documents.certificates.register import (
    CERTIFICATES,
    NEEDING_ATTENTION,
    certificates_with_later_details,
)
from daq.documents.status_index import StatusIndex
from daq.engine.apparatus_choice import equipment_in_service
from daq.engine.search import open_runs
from daq.equipment import certification, register
from daq.findings.changed_details import changed_details_note
from daq.findings.derived_index import Progress
from daq.findings.equipment_views import EquipmentStatus, equipment_status
from daq.findings.rules import findings_about
from daq.lab import text
from daq.lab.findings import merge_findings
from daq.lab.folder import Lab
from daq.lab.folder_warnings import folder_warnings
from daq.lab.lims_settings import keyword_problem
from daq.lab.local_time import lab_today, recorded_on
from daq.lims import outbox
from daq.messages import Action, Message, Operation, sentences, suggest
from daq.procedures import SAMPLE_APPARATUS
from daq.procedures.water_calibration import NOT_CALIBRATED
from daq.quality.charts import out_of_control_charts
from daq.quality.proficiency import unresolved_tests
from daq.runs.run import Run
from daq.samples.handovers import Assignee, pending_handover
from daq.samples.result import Sample, load_sample
from daq.samples.work_queues import WorkQueue, WorkQueues
from daq.tanks.expiry import expiry_notices
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow, RestoreRow

_SAMPLES_SHOWN = 10
# How long an item stays on the list.
_SIGNAL_DAYS = 30
_AMENDMENT_PERIOD = timedelta(days=90)
_RESTORE_PERIOD = timedelta(days=7)
_QUEUE_SUMMARIES = {
    WorkQueue.SENT_BACK: "{count} samples were returned to the analyst; only the latest {shown} "
    "are listed here.",
    WorkQueue.TO_REVIEW: "{count} samples are waiting for review; only the latest {shown} are "
    "listed here.",
    WorkQueue.TO_MEASURE: "{count} samples are waiting to be measured; only the latest {shown} are "
    "listed here.",
}
_STATES_BY_URGENCY = ("blocked", "overdue", "due", "uncertified", "withdrawn")


class OpenRun(TypedDict):
    """A run that is not finished, with its next step and the time left to wait."""

    run: str
    what: str
    started_on: date
    next: str
    title: str
    wait_s: float


class TodoItem(TypedDict):
    """A to-do item about a run, a sample, a certificate, an item of equipment or a chart.

    `since` is the date from which the item has been waiting, or on which it is due.
    """

    about: str
    name: str | None
    text: str
    command: Annotated[Action, WithJsonSchema({"type": "string"})]  # JSON holds it as a command
    since: NotRequired[date | None]
    urgent: NotRequired[bool]  # the item affects issued documents, or blocks work


class LabStatus(TypedDict):
    """`equipment` lists what is due or blocked. `next` is the to-do list, most urgent first."""

    open_runs: list[OpenRun]
    equipment: list[EquipmentStatus]
    next: list[TodoItem]


def status_view(
    lab: Lab,
    records: Records,
    *,
    limit_s: float = inf,
    progress: Progress | None = None,
) -> LabStatus:
    """Return the open runs, the equipment that needs attention, and the to-do list.

    If the status index needs longer than `limit_s`, an item says how much is still unchecked.
    """
    running = open_runs(records)
    equipment = [
        equipment_status(records, item, lab.settings.procedure)
        for item in register.list_equipment(records)
    ]
    not_ready = sorted(
        (item for item in equipment if item["state"] != "ready"),
        key=lambda item: _STATES_BY_URGENCY.index(item["state"]),
    )
    under_test = {run.equipment.name for run in running if not run.sample}
    unattended = [item for item in not_ready if item["name"] not in under_test]
    urgent_items = [
        *_document_items(lab, records, limit_s, progress),
        *_signing_key_items(lab),
        *_lims_items(lab, records),
        *(_equipment_item(item) for item in unattended if _is_urgent(item)),
        *_conflicting_entry_items(records),
        *_control_chart_items(records),
        *_proficiency_items(records),
    ]
    for item in urgent_items:
        item.setdefault("urgent", True)
    items = [
        *urgent_items,
        *(
            _item_from_template("run", run.name, "Continue {name}.", Operation.RESUME_RUN)
            for run in running
        ),
        *_amendment_items(records),
        *_sample_items(lab, records),
        *(
            _equipment_item(item)
            for item in unattended
            if item["state"] in ("due", "uncertified") and not _is_urgent(item)
        ),
        *(_item_with_message("tank", *notice) for notice in expiry_notices(records)),
        *_similar_name_items(equipment),
    ]
    return {
        "open_runs": [_open_run_view(run) for run in running],
        "equipment": not_ready,
        "next": [*(items or [_starting_item(equipment)]), *_database_items(lab, records)],
    }


def items_for_bench_page(
    items: Sequence[TodoItem], listed_samples: Collection[str], *, may_review: bool
) -> list[TodoItem]:
    """Filter the to-do list for the bench page, which shows open runs and samples separately."""

    def is_shown(item: TodoItem) -> bool:
        about, operation = item["about"], item["command"].operation
        if about == "samples":
            return item["name"] == WorkQueue.TO_REVIEW.value
        if about == "certificate" or operation is Operation.ISSUE_CERTIFICATE:
            return may_review
        if about == "sample":
            return not (item["name"] in listed_samples or operation is Operation.MEASURE_SAMPLE)
        return about not in ("run", "lab")

    return list(filter(is_shown, items))


def _open_run_view(run: Run) -> OpenRun:
    step = not_none(run.next)
    return {
        "run": run.name,
        "what": run.headline,
        "started_on": run.record.started_on,
        "next": step.action.name,
        "title": run.title(step),
        "wait_s": run.remaining_wait_s(datetime.now(UTC)),
    }


def _item_with_message(about: str, name: str | None, message: str, action: Action) -> TodoItem:
    return {"about": about, "name": name, "text": message, "command": action}


def _item_from_template(
    about: str, name: str, template: str, operation: Operation, **parameters: object
) -> TodoItem:
    """Return an item whose action has `name` as its subject. The template may use `name` too."""
    message = Message(template, None, name=name, **parameters)
    return _item_with_message(about, name, message, suggest(operation, name))


def _is_urgent(item: EquipmentStatus) -> bool:
    return item["state"] in ("blocked", "overdue") or bool(item["recalibration_reason"])


def _similar_name_items(equipment: Sequence[EquipmentStatus]) -> Iterator[TodoItem]:
    """Advise a rename of the later item of each pair whose names look the same."""
    earlier: dict[str, str] = {}
    for name in (item["name"] for item in equipment if item["state"] != "withdrawn"):
        if (first := earlier.setdefault(text.lookalike_key(name), name)) != name:
            template = (
                "Rename the equipment {name!r}. Its name is easy to confuse with {other!r}, which "
                "is another item in the equipment list."
            )
            yield _item_from_template(
                "equipment", name, template, Operation.RENAME_EQUIPMENT, other=first
            )


def _conflicting_entry_items(records: Records) -> Iterator[TodoItem]:
    for item in equipment_in_service(records):
        if certificate := certification.certificate_entered_twice(records, item):
            template = (
                "The calibration certificate {certificate} for the equipment “{name}” was entered "
                "more than once, with different calibration corrections. New readings use the "
                "corrections that were entered last. Find the wrong entry, and mark it as "
                "“entered in error”."
            )
            yield _item_from_template(
                "equipment", item.name, template, Operation.SHOW_EQUIPMENT, certificate=certificate
            )


def _equipment_item(item: EquipmentStatus) -> TodoItem:
    name, reason = item["name"], item["recalibration_reason"]
    action = suggest(Operation.CALIBRATE, name)
    if reason:
        template = "Recalibrate {name} before it is used again. {reason}"
    elif item["kind"] == "pycnometer":
        template = "Calibrate {name}."
    elif item["kind"] == "meter":
        template, action = (
            "Check the density meter “{name}” with water.",
            suggest(Operation.CHECK_WITH_WATER, name),
        )
    elif item["state"] == "blocked":
        template = (
            "The balance “{name}” failed its last check and is blocked. Have the balance "
            "adjusted, and then repeat the check."
        )
        action = suggest(Operation.CHECK_BALANCE)
    else:
        action = suggest(Operation.CERTIFY_EQUIPMENT, name)
        template = (
            "Record a calibration certificate for the equipment “{name}”."
            if item["state"] == "uncertified"
            else "Record a new calibration certificate for the equipment “{name}”."
        )
    advice = _item_with_message(
        "equipment", name, Message(template, name=name, reason=reason), action
    )
    is_due_now = reason or item["state"] == "blocked"
    is_urgent = _is_urgent(item) and item["standing"] != NOT_CALIBRATED
    return {**advice, "since": None if is_due_now else item["due_on"], "urgent": is_urgent}


def _document_items(
    lab: Lab, records: Records, limit_s: float, progress: Progress | None
) -> Iterator[TodoItem]:
    """Yield the certificates and the reports that require review or are on hold."""
    found = {
        documents: StatusIndex(lab, documents).find(
            records,
            NEEDING_ATTENTION,
            limit_s=limit_s,
            progress=progress if documents is CERTIFICATES else None,
        )
        for documents in REGISTERS
    }
    if unknown_count := sum(one.unknown_count for one in found.values()):
        message = Message(
            "The status of the signed documents is being checked, so this list may be "
            "incomplete. Documents still to check: {count}.",
            count=unknown_count,
        )
        action = suggest(Operation.LIST_CERTIFICATES)
        yield {**_item_with_message("certificate", None, message, action), "urgent": False}
    for documents, result in found.items():
        for row, status in result.documents:
            why = not_none(status.explanation)
            yield _item_from_template(
                documents.document_type.replace("_", "-"),
                documents.name_of(row),
                documents.attention_template,
                documents.show_operation,
                why=_with_cargoes(records, row, why) if documents is CERTIFICATES else why,
            )


def _with_cargoes(records: Records, row: CertificateRow, explanation: str) -> str:
    if cargoes := ", ".join(quantity_record_names(quantities_using_certificate(records, row))):
        affected = Message(
            "These recorded cargo quantities depend on the certificate: {cargoes}.", cargoes=cargoes
        )
        return sentences(explanation, affected)
    return explanation


def _amendment_items(records: Records) -> Iterator[TodoItem]:
    """Yield the certificates that state sample details which were changed recently."""
    for row in certificates_with_later_details(records, datetime.now(UTC) - _AMENDMENT_PERIOD):
        if note := changed_details_note(records, row):
            yield _item_from_template(
                "certificate",
                CERTIFICATES.name_of(row),
                "Amend the test certificate {name}. {fact}",
                Operation.AMEND_CERTIFICATE,
                fact=note.fact,
            )


def _signing_key_items(lab: Lab) -> Iterator[TodoItem]:
    if not lab.settings.certificates.key:  # a generated key never expires
        return
    from daq.documents.key_warnings import key_warnings  # cryptography is slow to import

    for warning in key_warnings(lab):
        item = _item_with_message("key", None, warning.text, suggest(Operation.EXPORT_PUBLIC_KEY))
        yield {**item, "urgent": warning.blocks_signing}


def _lims_items(lab: Lab, records: Records) -> Iterator[TodoItem]:
    if problem := outbox.current_problem(lab):
        yield _item_with_message("lims", None, problem, suggest(Operation.WRITE_LIMS_FILES))
    lims = lab.settings.lims
    for problem in filter(
        None, map(keyword_problem, lims.keywords if lims.layout == "senaite" else ())
    ):
        message = sentences("Correct the LIMS settings.", problem)
        yield _item_with_message("lims", None, message, suggest(Operation.WRITE_LIMS_FILES))
    for file in outbox.recent_remarks(records) if outbox.is_in_use(lab) else ():
        action = suggest(Operation.SHOW_CERTIFICATE, file["certificate"])
        advice = _item_with_message("lims", file["certificate"], not_none(file["remark"]), action)
        yield {**advice, "since": file["written_at"].astimezone().date()}


def _database_items(lab: Lab, records: Records) -> Iterator[TodoItem]:
    restore = records.last(RestoreRow)
    if restore and datetime.now(UTC) - restore.recorded_at < _RESTORE_PERIOD:
        message = Message(
            "The laboratory database was restored from a backup of {day}. Changes made after that "
            "backup are lost. Repeat any of these actions that were done after the backup: "
            "withdrawing a document, invalidating a result, disabling an account, or revoking an "
            "API token.",
            day=restore.backup_made_at.astimezone().date(),
        )
        yield _item_with_message("records", None, message, suggest(Operation.EXPORT_AUDIT_TRAIL))
    for warning in folder_warnings(lab, records):
        yield _item_with_message("records", None, warning.text, warning.action)


def _control_chart_items(records: Records) -> Iterator[TodoItem]:
    for chart in out_of_control_charts(records):
        last_day = chart["points"][-1]["date"]
        if (lab_today(records) - last_day).days <= _SIGNAL_DAYS:
            message = Message(
                "The control chart “{title}” is out of control. {signal} Find the cause.",
                title=chart["title"],
                signal=chart["signal"],
            )
            action = suggest(Operation.SHOW_CONTROL_CHART, chart["name"])
            yield {**_item_with_message("chart", chart["name"], message, action), "since": last_day}


def _proficiency_items(records: Records) -> Iterator[TodoItem]:
    for test in unresolved_tests(records):
        message = Message(
            "The proficiency test {number} ({scheme}) has a poor score. {signal} Find the cause, "
            "and record the corrective action.",
            number=test["number"],
            scheme=test["scheme"],
            signal=test["signal"],
        )
        action = suggest(Operation.LIST_PROFICIENCY_TESTS, test["number"], action=None)
        item = _item_with_message("proficiency", test["number"], message, action)
        yield {**item, "urgent": test["state"] == "action"}


def _sample_items(lab: Lab, records: Records) -> Iterator[TodoItem]:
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
            yield _item_with_message(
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
        return _item_from_template(
            "sample",
            name,
            "{reviewer} returned {name} to the analyst: {comment}",
            Operation.SHOW_SAMPLE,
            reviewer=handover.operator,
            comment=handover.comment,
        )
    if not sample.counted:
        action = _measure_action(name, sample.details.product, "pycnometer")
        return _item_with_message("sample", name, Message("Measure {name}.", name=name), action)
    if sample.obstacle:
        return _item_with_message(
            "sample", name, sample.obstacle.text, suggest(Operation.SHOW_SAMPLE, name)
        )
    for finding in merge_findings(findings_about(records, sample)):
        if finding.needs_attention:
            template = "Review the findings of {name} before its certificate is issued. {fact}"
            return _item_from_template(
                "sample", name, template, Operation.PREVIEW_CERTIFICATE, fact=finding.fact
            )
    if len(sample.counted) == 1:
        message = Message("Measure the sample {name} again, to check the repeatability.", name=name)
        action = _measure_action(name, sample.product, sample.method.apparatus)
        return _item_with_message("sample", name, message, action)
    return _item_from_template(
        "sample", name, "Issue a test certificate for {name}.", Operation.ISSUE_CERTIFICATE
    )


def _measure_action(sample: str | None, product: str | None, apparatus: str) -> Action:
    return suggest(Operation.MEASURE_SAMPLE, sample, product=product, **{apparatus: None})


def _starting_item(equipment: Sequence[EquipmentStatus]) -> TodoItem:
    """Return the item that is shown when there is nothing else to do."""
    ready_kinds = {item["kind"] for item in equipment if item["state"] == "ready"}
    if apparatus := next((kind for kind in SAMPLE_APPARATUS if kind in ready_kinds), None):
        action = _measure_action(None, None, apparatus)
        return _item_with_message(
            "lab", None, "No tasks are waiting. You can measure a sample.", action
        )
    return _item_with_message(
        "lab", None, "Register a pycnometer.", suggest(Operation.ADD_PYCNOMETER)
    )
