"""The lab at a glance. It looks only at equipment and at recent work, however large the lab."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime

from typing_extensions import TypedDict

from daq.bench.search import find_runs, open_runs
from daq.cargo.doubts import named, on_certificate
from daq.certificates import register as certificates
from daq.certificates import watch
from daq.equipment import register
from daq.lab import text
from daq.lab.findings import merged
from daq.lab.settings import ProcedureSettings
from daq.procedures import METHODS
from daq.quality.charts import check_liquids, out_of_control
from daq.quality.inventory import FitnessView, fitness_view
from daq.review.findings import findings_about
from daq.runs.run import Run
from daq.samples.result import load_sample
from db.records import Records
from db.rows import present

_RECENT_RUNS = 20
_SIGNAL_LASTS_DAYS = 30
_URGENCY = ("blocked", "overdue", "due", "uncertified", "withdrawn")


class OpenRun(TypedDict):
    run: str
    what: str
    started_on: date
    next: str
    title: str
    wait_s: float


class Advice(TypedDict):
    """Something to do about a run, sample, certificate, piece of equipment or chart."""

    about: str
    name: str | None
    text: str
    command: str


class Status(TypedDict):
    """`equipment` is what is due or blocked. `next` is what to do, the most urgent first."""

    open_runs: list[OpenRun]
    equipment: list[FitnessView]
    next: list[Advice]


def status_view(records: Records, settings: ProcedureSettings) -> Status:
    running = open_runs(records)
    items = [fitness_view(records, item, settings) for item in register.listed(records)]
    wanting = sorted(
        (item for item in items if item["state"] != "ready"),
        key=lambda item: _URGENCY.index(item["state"]),
    )
    in_hand = {run.equipment.name for run in running if not run.sample}
    unattended = [item for item in wanting if item["name"] not in in_hand]
    advice = [
        *_for_certificates(records),
        *(_for_equipment(item) for item in unattended if item["state"] in ("blocked", "overdue")),
        *_for_signals(records),
        *(_advice("run", run.name, f"Carry on with {run.name}.", "resume") for run in running),
        *_for_samples(records),
        *(_for_equipment(item) for item in unattended if item["state"] in ("due", "uncertified")),
    ]
    return {
        "open_runs": [_open_run(run) for run in running],
        "equipment": wanting,
        "next": advice or [_to_begin(items)],
    }


def _open_run(run: Run) -> OpenRun:
    step = present(run.next)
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


def _for_equipment(item: FitnessView) -> Advice:
    name = item["name"]
    if item["kind"] == "pycnometer":
        return _advice("equipment", name, f"Calibrate {name}.", "calibrate")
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
        yield _advice("certificate", certificates.name_of(row), words, "certificate show")


def _for_signals(records: Records) -> Iterator[Advice]:
    for chart in out_of_control(records):
        age = text.today() - chart["points"][-1]["date"]
        if age.days <= _SIGNAL_LASTS_DAYS:
            words = f"{chart['title']}: look for the cause. {chart['signal']}"
            yield _advice("chart", chart["name"], words, "qc history")


def _for_samples(records: Records) -> Iterator[Advice]:
    recent, liquids = find_runs(records, limit=_RECENT_RUNS), check_liquids(records)
    for row in dict.fromkeys(run.sample for run in recent if run.sample and run.result):
        if row.id in liquids or certificates.latest_for(records, row.id):
            continue
        sample, name = load_sample(records, row.name), row.name
        if sample.open_runs:
            continue
        doubts = [each for each in merged(findings_about(records, sample)) if each.is_doubt]
        if sample.obstacle:
            yield _advice("sample", name, sample.obstacle.text, "sample show")
        elif doubts:
            words = f"Look into {name} before it is certified. {doubts[0].fact}"
            yield _advice("sample", name, words, "certificate preview")
        elif len(sample.counted) == 1:
            flags = f"--product {sample.product} --{sample.method.apparatus} NAME"
            yield _advice("sample", name, f"Measure {name} again, to check r.", "measure", flags)
        else:
            yield _advice("sample", name, f"Issue a certificate for {name}.", "certificate issue")


def _to_begin(items: Sequence[FitnessView]) -> Advice:
    ready = {item["kind"] for item in items if item["state"] == "ready"}
    words, command = "Register a pycnometer.", "pycnometer add NAME"
    if kind := next((kind for kind in METHODS if kind in ready), None):
        words = "Nothing is waiting. Measure a sample."
        command = f"measure SAMPLE --product PRODUCT --{kind} NAME"
    return {"about": "lab", "name": None, "text": words, "command": f"pycnolab {command}"}
