"""Starting a run from a page, and the page that asks about the run's instruments."""

from collections.abc import Mapping
from dataclasses import replace

from fastapi import APIRouter
from starlette.responses import Response

from daq.engine import start
from daq.engine.instrument_choice import (
    InstrumentQuestion,
    InstrumentsNotSelected,
    select_instruments,
)
from daq.engine.linking import answer_link_question
from daq.engine.search import runs_of
from daq.equipment.instruments import describe_equipment
from daq.equipment.kinds import INSTRUMENTS
from daq.lab.errors import Conflict, Refused
from daq.procedures import VESSELS
from daq.procedures.balance_check import BalanceCheck
from daq.procedures.water_check import WaterCheck
from daq.runs.run import Run
from daq.runs.sample_names import sample_named
from daq.web import links
from daq.web.pages.places import place_of
from daq.web.request_context import Analyst, RequestContext

router = APIRouter()

# The fields of a request to start a run. `task` is the last part of the form's address.
_FIELDS = ("task", "sample", "product", "vessel", "runs", "pycnometer", "points", "weight", "room")


def start_or_ask(context: RequestContext, **fields: str) -> str:
    """Start a run and return its address, or return the address of the questions about it."""
    request = _request(context.typed | fields)
    try:
        run = _start(context, request)
    except (InstrumentsNotSelected, start.EquipmentNotLinked):
        return links.to("/start", **request)
    return f"/?run={run.name}" if place_of(context).has(run) else links.run(run.name)


def _request(typed: Mapping[str, str]) -> dict[str, str]:
    return {name: typed.get(name, "") for name in (*_FIELDS, *INSTRUMENTS)}


def _start(context: RequestContext, request: dict[str, str], *, dry_run: bool = False) -> Run:
    lab, form = context.lab, replace(context, typed=request)
    setup = start.Setup(
        form.given("balance"),
        form.given("thermometer"),
        room=form.given("room"),
        attended=True,
        workstation=place_of(context).saved,
        identify=context.site.station.identity,
        dry_run=dry_run,
    )
    match form["task"]:
        case "measure":
            return _measure(form, setup)
        case "calibrate":
            points = form.whole("points", "The number of fillings")
            return start.start_calibration(lab, form["pycnometer"], setup, points)
        case "check":
            return start.start_unless_open(lab, BalanceCheck, form["weight"], setup)
        case "check-water":
            return start.start_unless_open(lab, WaterCheck, _meter(form, setup), setup)
    raise Refused("The kind of run is missing. Start the run from the Bench page.")


def _measure(form: RequestContext, setup: start.Setup) -> Run:
    if form.given("runs"):  # the work list states how many runs the sample had
        with form.lab.reading() as records:
            sample = sample_named(records, form["sample"])
            if sample and len(runs_of(records, sample)) != form.whole("runs", "The number of runs"):
                raise Conflict(
                    "Someone has just started {sample}. No second run was started.",
                    sample=sample.name,
                )
    kind, _, name = form["vessel"].partition(":")
    if kind == "meter" and not name:
        name = _meter(form, setup)
    apparatus = {kind: name} if kind in VESSELS else {}
    return start.start_determination(form.lab, form["sample"], form["product"], setup, **apparatus)


def _meter(form: RequestContext, setup: start.Setup) -> str:
    with form.lab.reading() as records:
        sample = sample_named(records, form["sample"]) if form.given("sample") else None
        requested = {"meter": form.given("meter")}
        settings = form.lab.settings
        return select_instruments(records, settings, requested, setup.workstation, sample)["meter"]


@router.get("/start")
def questions_page(context: Analyst) -> Response:
    """Show the open questions. The start is only tried, so that this page starts no run."""
    request, can_start = _request(context.typed), False
    questions: list[InstrumentQuestion] = []
    options: dict[str, list[tuple[str, str]]] = {}
    with context.catching():
        try:
            _start(context, request, dry_run=True)
        except InstrumentsNotSelected as unselected:
            questions = [*unselected.questions]
        except start.EquipmentNotLinked as unlinked:
            with context.lab.reading() as records:
                for name, items in unlinked.candidates.items():
                    options[name] = [
                        *(
                            (f"{item.kind}:{item.name}", describe_equipment(records, item))
                            for item in items
                        ),
                        (f"{items[0].kind}:", "None of these (no calibration correction)"),
                    ]
        can_start = True
    asked = {question.kind for question in questions}
    return context.page(
        "start.html",
        request={name: value for name, value in request.items() if value and name not in asked},
        questions=questions,
        equipment_options=options,
        can_start=can_start,
    )


@router.post("/start")
def answer_questions(context: Analyst) -> Response:
    def act() -> str:
        for field, answer in context.typed.items():
            if field.startswith("equipment:") and answer:
                _link(context, field.removeprefix("equipment:"), answer)
        return start_or_ask(context)

    return context.submit(act, lambda: questions_page(context))


def _link(context: RequestContext, name: str, answer: str) -> None:
    kind, _, equipment = answer.partition(":")
    station = context.site.station
    station.change(lambda: answer_link_question(context.lab, name, kind, equipment or None))
    context.lab = replace(context.lab, settings=station.lab.settings)
