"""The to-do items about the LIMS, the database and quality control."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from daq.lab.folder import Lab
from daq.lab.folder_warnings import folder_warnings
from daq.lab.lims_settings import keyword_problem
from daq.lab.local_time import lab_today
from daq.lims import outbox
from daq.messages import Message, Operation, sentences, suggest
from daq.quality.charts import out_of_control_charts
from daq.quality.proficiency import unresolved_tests
from daq.todo.items import TodoItem, item_with_message
from db.records import Records
from db.rows import not_none
from db.schema import RestoreRow

_SIGNAL_DAYS = 30  # how long an item stays on the list
_RESTORE_PERIOD = timedelta(days=7)  # how long an item stays on the list


def lims_items(lab: Lab, records: Records) -> Iterator[TodoItem]:
    """Yield the problems of the LIMS folder and the LIMS settings."""
    if problem := outbox.current_problem(lab):
        yield item_with_message("lims", None, problem, suggest(Operation.WRITE_LIMS_FILES))
    lims = lab.settings.lims
    for problem in filter(
        None, map(keyword_problem, lims.keywords if lims.layout == "senaite" else ())
    ):
        message = sentences("Correct the LIMS settings.", problem)
        yield item_with_message("lims", None, message, suggest(Operation.WRITE_LIMS_FILES))
    for file in outbox.recent_remarks(records) if outbox.is_in_use(lab) else ():
        action = suggest(Operation.SHOW_CERTIFICATE, file["certificate"])
        advice = item_with_message("lims", file["certificate"], not_none(file["remark"]), action)
        yield {**advice, "since": file["written_at"].astimezone().date()}


def database_items(lab: Lab, records: Records) -> Iterator[TodoItem]:
    """Yield a recent restore, and the warnings about the lab folder."""
    restore = records.last(RestoreRow)
    if restore and datetime.now(UTC) - restore.recorded_at < _RESTORE_PERIOD:
        message = Message(
            "The laboratory database was restored from a backup of {day}. Changes made after that "
            "backup are lost. Repeat any of these actions that were done after the backup: "
            "withdrawing a document, invalidating a result, disabling an account, or revoking an "
            "API token.",
            day=restore.backup_made_at.astimezone().date(),
        )
        yield item_with_message("records", None, message, suggest(Operation.EXPORT_AUDIT_TRAIL))
    for warning in folder_warnings(lab, records):
        yield item_with_message("records", None, warning.text, warning.action)


def control_chart_items(records: Records) -> Iterator[TodoItem]:
    """Yield the control charts that were recently out of control."""
    for chart in out_of_control_charts(records):
        last_day = chart["points"][-1]["date"]
        if (lab_today(records) - last_day).days <= _SIGNAL_DAYS:
            message = Message(
                "The control chart “{title}” is out of control. {signal} Find the cause.",
                title=chart["title"],
                signal=chart["signal"],
            )
            action = suggest(Operation.SHOW_CONTROL_CHART, chart["name"])
            yield {**item_with_message("chart", chart["name"], message, action), "since": last_day}


def proficiency_items(records: Records) -> Iterator[TodoItem]:
    """Yield the proficiency tests with a poor score and no corrective action."""
    for test in unresolved_tests(records):
        message = Message(
            "The proficiency test {number} ({scheme}) has a poor score. {signal} Find the cause, "
            "and record the corrective action.",
            number=test["number"],
            scheme=test["scheme"],
            signal=test["signal"],
        )
        action = suggest(Operation.LIST_PROFICIENCY_TESTS, test["number"], action=None)
        item = item_with_message("proficiency", test["number"], message, action)
        yield {**item, "urgent": test["state"] == "action"}
