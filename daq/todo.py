"""The lab at a glance. It looks only at equipment and at recent work, however large the lab."""

from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import NotRequired

from typing_extensions import TypedDict

from daq.cargo.doubts import named, on_certificate
from daq.cargo.reports import register as reports
from daq.documents.certificates import watch
from daq.documents.certificates.register import CERTIFICATES
from daq.engine.search import open_runs
from daq.equipment import register
from daq.findings.equipment_views import EquipmentStatus, equipment_status
from daq.findings.findings import findings_about
from daq.lab import text
from daq.lab.findings import merged
from daq.lab.folder import Lab
from daq.lab.folder_warnings import folder_warnings
from daq.lab.local_time import lab_today, local_time, recorded_on
from daq.lims import outbox
from daq.procedures import VESSELS
from daq.quality.charts import out_of_control
from daq.runs.run import Run
from daq.samples.catalogue import Catalogue, Pile
from daq.samples.handovers import Desk, pending
from daq.samples.result import Sample, load_sample
from db.records import Records
from db.rows import not_none
from db.schema import RestoreRow

_RECENT_SAMPLES = 1000
_SAMPLES_SHOWN = 10
_SIGNAL_LASTS_DAYS = 30
_RECENT_REPORTS, _REPORT_LASTS_DAYS = 20, 90
_RESTORE_LASTS = timedelta(days=7)
_PILES = {
    Pile.SENT_BACK: "were sent back",
    Pile.TO_REVIEW: "wait for review",
    Pile.TO_MEASURE: "wait to be measured",
}
_URGENCY = ("blocked", "overdue", "due", "uncertified", "withdrawn")


class OpenRun(TypedDict):
    run: str
    what: str
    started_on: date
    next: str
    title: str
    wait_s: float


class Advice(TypedDict):
    """Something to do about a run, sample, certificate, piece of equipment or chart.

    `since` is the day from which it has waited, or on which it is due.
    """

    about: str
    name: str | None
    text: str
    command: str
    since: NotRequired[date | None]


class Status(TypedDict):
    """`equipment` is what is due or blocked. `next` is what to do, the most urgent first."""

    open_runs: list[OpenRun]
    equipment: list[EquipmentStatus]
    next: list[Advice]


def status_view(lab: Lab, records: Records, catalogue: Catalogue | None = None) -> Status:
    """A server gives its `catalogue`. With none, only the latest samples are looked at."""
    catalogue = catalogue or Catalogue.of_the_latest(records, _RECENT_SAMPLES)
    running = open_runs(records)
    items = [
        equipment_status(records, item, lab.settings.procedure) for item in register.listed(records)
    ]
    wanting = sorted(
        (item for item in items if item["state"] != "ready"),
        key=lambda item: _URGENCY.index(item["state"]),
    )
    in_hand = {run.equipment.name for run in running if not run.sample}
    unattended = [item for item in wanting if item["name"] not in in_hand]
    advice = [
        *_for_certificates(records),
        *_for_reports(records),
        *_for_the_lims(lab, records),
        *(_dated(item) for item in unattended if _is_urgent(item)),
        *_for_signals(records),
        *(_advice("run", run.name, f"Carry on with {run.name}.", "resume") for run in running),
        *_for_samples(records, catalogue),
        *(
            _dated(item)
            for item in unattended
            if item["state"] in ("due", "uncertified") and not _is_urgent(item)
        ),
        *_for_similar_names(items),
    ]
    return {
        "open_runs": [_open_run(run) for run in running],
        "equipment": wanting,
        "next": [*(advice or [_to_begin(items)]), *_for_the_records(lab, records)],
    }


def beside_the_work_list(
    advice: Sequence[Advice], listed: Collection[str], *, may_review: bool
) -> list[Advice]:
    """For the bench page, which shows the open runs and the `listed` samples by themselves."""

    def is_wanted(each: Advice) -> bool:
        if each["about"] == "samples":
            return each["name"] == Pile.TO_REVIEW.value
        if each["about"] == "certificate" or each["command"].startswith(
            "pycnolab certificate issue"
        ):
            return may_review
        if each["about"] == "sample":
            return not (each["name"] in listed or each["command"].startswith("pycnolab measure"))
        return each["about"] not in ("run", "lab")

    return list(filter(is_wanted, advice))


def _open_run(run: Run) -> OpenRun:
    step = not_none(run.next)
    return {
        "run": run.name,
        "what": run.headline,
        "started_on": run.record.started_on,
        "next": step.action.name,
        "title": run.title(step),
        "wait_s": run.wait_left_s(datetime.now(UTC)),
    }


def _advice(about: str, name: str, words: str, command: str, flags: str = "") -> Advice:
    typed = f"pycnolab {command} {text.quoted(name)} {flags}".rstrip()
    return {"about": about, "name": name, "text": words, "command": typed}


def _is_urgent(item: EquipmentStatus) -> bool:
    return item["state"] in ("blocked", "overdue") or bool(item["recalibration_reason"])


def _dated(item: EquipmentStatus) -> Advice:
    since = None if item["recalibration_reason"] else item["due_on"]
    return {**_for_equipment(item), "since": since}


def _for_similar_names(items: Sequence[EquipmentStatus]) -> Iterator[Advice]:
    """Advise a rename of the later item of each pair whose names look the same."""
    earlier: dict[str, str] = {}
    for name in (item["name"] for item in items if item["state"] != "withdrawn"):
        if (first := earlier.setdefault(text.lookalike_key(name), name)) != name:
            words = f"Rename {name!r}: the name looks like {first!r}, which is other equipment."
            yield _advice("equipment", name, words, "equipment rename", "NEW_NAME --reason TEXT")


def _for_equipment(item: EquipmentStatus) -> Advice:
    name = item["name"]
    if reason := item["recalibration_reason"]:
        words = f"Recalibrate {name} before it is used again. {reason}"
        return _advice("equipment", name, words, "calibrate")
    if item["kind"] == "pycnometer":
        return _advice("equipment", name, f"Calibrate {name}.", "calibrate")
    if item["kind"] == "meter":
        return _advice("equipment", name, f"Check {name} with water.", "qc water")
    if item["state"] == "blocked":
        advice = _advice("equipment", name, f"Have {name} adjusted, and check it again.", "")
        return {**advice, "command": "pycnolab qc check WEIGHT"}
    words = f"Record a{'' if item['state'] == 'uncertified' else ' new'} certificate for {name}."
    return _advice("equipment", name, words, "equipment certify")


def _for_certificates(records: Records) -> Iterator[Advice]:
    for row, standing in watch.in_trouble(records):
        cargoes = ", ".join(named(on_certificate(records, row)))
        words = f"{standing.why}" + f" Recorded cargo weights rest on it: {cargoes}." * bool(
            cargoes
        )
        yield _advice("certificate", CERTIFICATES.name_of(row), words, "certificate show")


def _for_reports(records: Records) -> Iterator[Advice]:
    for report in reports.listed(records, _RECENT_REPORTS):
        age = lab_today(records) - local_time(records, report["issued_at"]).date()
        if report["state"] == "questioned" and age.days <= _REPORT_LASTS_DAYS:
            words = f"Report {report['number']} rests on a certificate that is not valid."
            yield _advice("report", report["number"], words, "reports")


def _for_the_lims(lab: Lab, records: Records) -> Iterator[Advice]:
    if trouble := outbox.trouble_of(lab):
        yield {"about": "lims", "name": None, "text": trouble, "command": "pycnolab lims write"}
    for file in outbox.recent_remarks(records) if outbox.is_in_use(lab) else ():
        advice = _advice("lims", file["certificate"], not_none(file["remark"]), "certificate show")
        yield {**advice, "since": file["written_at"].astimezone().date()}


def _for_the_records(lab: Lab, records: Records) -> Iterator[Advice]:
    restore = records.last(RestoreRow)
    if restore and datetime.now(UTC) - restore.recorded_at < _RESTORE_LASTS:
        words = (
            f"The lab was restored, as it was on {restore.backup_made_at.astimezone():%Y-%m-%d}. "
            "Do again whatever was withdrawn, disabled or revoked since then."
        )
        yield {"about": "records", "name": None, "text": words, "command": "pycnolab export audit"}
    for warning in folder_warnings(lab, records):
        yield {"about": "records", "name": None, "text": warning.text, "command": warning.command}


def _for_signals(records: Records) -> Iterator[Advice]:
    for chart in out_of_control(records):
        age = lab_today(records) - chart["points"][-1]["date"]
        if age.days <= _SIGNAL_LASTS_DAYS:
            words = f"{chart['title']}: look for the cause. {chart['signal']}"
            advice = _advice("chart", chart["name"], words, "qc history")
            yield {**advice, "since": chart["points"][-1]["date"]}


def _for_samples(records: Records, catalogue: Catalogue) -> Iterator[Advice]:
    shown: set[str] = set()
    for pile, wants in _PILES.items():
        names, count = catalogue.pile(records, pile, _SAMPLES_SHOWN)
        for name in names:
            sample = load_sample(records, name)
            if name not in shown and not sample.open_runs:
                yield {**for_sample(records, sample), "since": waiting_since(records, sample)}
            shown.add(name)
        if count > len(names):
            known = count if catalogue.is_whole else f"At least {count}"
            words = f"{known} samples {wants}; only the latest {len(names)} are listed here."
            yield {
                "about": "samples",
                "name": pile.value,
                "text": words,
                "command": "pycnolab sample list",
            }


def waiting_since(records: Records, sample: Sample) -> date:
    if handover := pending(records, sample):
        return recorded_on(records, handover)
    received_on = sample.details.received_on or recorded_on(records, sample.record)
    return max((run.day for run in sample.counted), default=received_on)


def for_sample(records: Records, sample: Sample) -> Advice:
    name, handover = sample.name, pending(records, sample)
    if handover and handover.desk == Desk.BENCH:
        words = f"{handover.operator} sent {name} back: {handover.comment}"
        return _advice("sample", name, words, "sample show")
    if not sample.counted:
        flags = f"--product {sample.details.product or 'PRODUCT'} --pycnometer NAME"
        return _advice("sample", name, f"Measure {name}.", "measure", flags)
    if sample.obstacle:
        return _advice("sample", name, sample.obstacle.text, "sample show")
    if doubts := [each for each in merged(findings_about(records, sample)) if each.needs_attention]:
        words = f"Look into {name} before it is certified. {doubts[0].fact}"
        return _advice("sample", name, words, "certificate preview")
    if len(sample.counted) == 1:
        flags = f"--product {sample.product} --{sample.method.apparatus} NAME"
        return _advice("sample", name, f"Measure {name} again, to check r.", "measure", flags)
    return _advice("sample", name, f"Issue a certificate for {name}.", "certificate issue")


def _to_begin(items: Sequence[EquipmentStatus]) -> Advice:
    ready = {item["kind"] for item in items if item["state"] == "ready"}
    words, command = "Register a pycnometer.", "pycnometer add NAME"
    if kind := next((kind for kind in VESSELS if kind in ready), None):
        words = "Nothing is waiting. Measure a sample."
        command = f"measure SAMPLE --product PRODUCT --{kind} NAME"
    return {"about": "lab", "name": None, "text": words, "command": f"pycnolab {command}"}
