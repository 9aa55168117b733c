"""The lab at a glance. It looks only at equipment and at recent work, however large the lab."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from daq.bench import guidance
from daq.bench.search import find_runs, open_runs
from daq.equipment import register as equipment
from daq.lab import text
from daq.lab.settings import Procedure
from daq.quality.charts import out_of_control
from daq.quality.inventory import equipment_view
from daq.review.run_views import View, headline
from daq.runs.history import Run
from daq.samples.result import review
from db import schema
from db.records import Records

_RECENT_RUNS = 20
_SIGNAL_LASTS_DAYS = 30
_URGENCY = ("blocked", "overdue", "due", "uncertified", "withdrawn")


def status_view(records: Records, procedure: Procedure) -> View:
    """`next` is in order of urgency: what stops or casts doubt on the work comes first."""
    running = open_runs(records)
    items = [equipment_view(records, item, procedure) for item in equipment.listed(records)]
    wanting = sorted(
        (item for item in items if item["state"] != "ready"),
        key=lambda item: _URGENCY.index(item["state"]),
    )
    in_hand = {run.equipment.name for run in running if not run.sample}
    unattended = [item for item in wanting if item["name"] not in in_hand]
    advice = [
        *(_for_equipment(item) for item in unattended if item["state"] in ("blocked", "overdue")),
        *_for_signals(records),
        *(_advice("run", run.name, f"Carry on with {run.name}.", "resume") for run in running),
        *_for_samples(records),
        *(_for_equipment(item) for item in unattended if item["state"] in ("due", "uncertified")),
    ]
    facts = ("name", "kind", "state", "standing", "due_on")
    return {
        "open_runs": [_open_run(run) for run in running],
        "equipment": [{fact: item[fact] for fact in facts} for item in wanting],
        "next": advice or [_to_begin(items)],
    }


def _open_run(run: Run) -> View:
    assert run.next is not None
    return {
        "run": run.name,
        "what": headline(run),
        "started_on": run.record.started_on,
        "next": run.next.action.value,
        "title": guidance.title(run, run.next),
        "wait_s": run.wait_left_s(datetime.now(UTC)),
    }


def _advice(about: str, name: str, words: str, command: str) -> View:
    """Something to do about a run, a sample, equipment or a chart, and the command for it."""
    typed = f"pycnolab {command} {text.quoted(name)}"
    return {"about": about, "name": name, "text": words, "command": typed}


def _for_equipment(item: View) -> View:
    name = item["name"]
    if item["kind"] == "pycnometer":
        return _advice("equipment", name, f"Calibrate {name}.", "calibrate")
    if item["state"] == "blocked":
        advice = _advice("equipment", name, f"Have {name} adjusted, and check it again.", "")
        return advice | {"command": "pycnolab qc check WEIGHT"}
    words = f"Record a{'' if item['state'] == 'uncertified' else ' new'} certificate for {name}."
    return _advice("equipment", name, words, "equipment certify")


def _for_signals(records: Records) -> Iterator[View]:
    for chart in out_of_control(records):
        age = text.today() - chart["points"][-1]["date"]
        if age.days <= _SIGNAL_LASTS_DAYS:
            words = f"{chart['title']}: look for the cause. {chart['signal']}"
            yield _advice("chart", chart["name"], words, "qc history")


def _for_samples(records: Records) -> Iterator[View]:
    recent = find_runs(records, limit=_RECENT_RUNS)
    for sample in dict.fromkeys(run.sample for run in recent if run.sample and run.result):
        if any(
            records.latest(table, sample_id=sample.id)
            for table in (schema.check_liquids, schema.certificates)
        ):
            continue
        found, name = review(records, sample.name), sample.name
        if found.open_runs:
            continue
        if found.obstacle:
            yield _advice("sample", name, found.obstacle, "sample show")
        elif len(found.counted) == 1:
            run = found.counted[0]
            advice = _advice("sample", name, f"Measure {name} again, to check r.", "measure")
            advice["command"] += f" --product {run.record.product} --{run.kind} NAME"
            yield advice
        else:
            yield _advice("sample", name, f"Issue a certificate for {name}.", "certificate issue")


def _to_begin(items: Sequence[View]) -> View:
    words, command = "Register a pycnometer.", "pycnometer add NAME"
    for kind in ("hydrometer", "pycnometer"):
        if any(item["kind"] == kind and item["state"] == "ready" for item in items):
            words = "Nothing is waiting. Measure a sample."
            command = f"measure SAMPLE --product PRODUCT --{kind} NAME"
    return {"about": "lab", "name": None, "text": words, "command": f"pycnolab {command}"}
