"""Collect the open runs, the equipment and the to-do items, with the most urgent first."""

from collections.abc import Collection, Sequence
from datetime import UTC, date, datetime
from math import inf

from typing_extensions import TypedDict

from daq.engine.search import open_runs
from daq.equipment import register
from daq.findings.derived_index import Progress
from daq.findings.equipment_views import EquipmentStatus, equipment_status
from daq.lab.folder import Lab
from daq.messages import Operation
from daq.runs.run import Run
from daq.samples.work_queues import WorkQueue
from daq.tanks.expiry import expiry_notices
from daq.todo.documents import amendment_items, document_items, signing_key_items
from daq.todo.equipment import (
    conflicting_entry_items,
    equipment_item,
    is_urgent,
    similar_name_items,
)
from daq.todo.items import TodoItem, item_from_template, item_with_message
from daq.todo.laboratory import control_chart_items, database_items, lims_items, proficiency_items
from daq.todo.samples import sample_items, starting_item
from db.records import Records
from db.rows import not_none

_STATES_BY_URGENCY = ("blocked", "overdue", "due", "uncertified", "withdrawn")


class OpenRun(TypedDict):
    """A run that is not finished, with its next step and the time left to wait."""

    run: str
    what: str
    started_on: date
    next: str
    title: str
    wait_s: float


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
        *document_items(lab, records, limit_s, progress),
        *signing_key_items(lab),
        *lims_items(lab, records),
        *(equipment_item(item) for item in unattended if is_urgent(item)),
        *conflicting_entry_items(records),
        *control_chart_items(records),
        *proficiency_items(records),
    ]
    for item in urgent_items:
        item.setdefault("urgent", True)
    items = [
        *urgent_items,
        *(
            item_from_template("run", run.name, "Continue {name}.", Operation.RESUME_RUN)
            for run in running
        ),
        *amendment_items(records),
        *sample_items(lab, records),
        *(
            equipment_item(item)
            for item in unattended
            if item["state"] in ("due", "uncertified") and not is_urgent(item)
        ),
        *(item_with_message("tank", *notice) for notice in expiry_notices(records)),
        *similar_name_items(equipment),
    ]
    return {
        "open_runs": [_open_run_view(run) for run in running],
        "equipment": not_ready,
        "next": [*(items or [starting_item(equipment)]), *database_items(lab, records)],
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
