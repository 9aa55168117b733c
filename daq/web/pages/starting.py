"""Start a run from a form, and show the page that asks about the run's instruments."""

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
from daq.engine.start_requests import (
    BalanceCheckRequest,
    CalibrationRequest,
    DeterminationRequest,
    StartRequest,
    WaterCheckRequest,
)
from daq.equipment.instruments import describe_equipment
from daq.equipment.kinds import INSTRUMENTS
from daq.equipment.register import equipment_named
from daq.lab.errors import Conflict, Refused
from daq.procedures import SAMPLE_APPARATUS
from daq.runs.run import Run
from daq.runs.sample_lookup import sample_named
from daq.web import links
from daq.web.pages.workstation import workstation_of
from daq.web.request_context import Analyst, RequestContext

router = APIRouter()

# The fields of a request to start a run. `task` is the last part of the form's address.
_FIELDS = (
    "task",
    "sample",
    "product",
    "vessel",
    "runs",
    "pycnometer",
    "points",
    "weight",
    "room",
    "from_certificate",
)


def start_or_ask(context: RequestContext, **fields: str) -> str:
    """Start a run and return its address, or return the address of the page of questions."""
    request = _start_fields(context.fields | fields)
    try:
        run = _start_requested_run(context, request)
    except (InstrumentsNotSelected, start.EquipmentNotLinked):
        return links.to("/start", **request)
    return f"/?run={run.name}" if workstation_of(context).has(run) else links.run(run.name)


def _start_fields(submitted: Mapping[str, str]) -> dict[str, str]:
    return {name: submitted.get(name, "") for name in (*_FIELDS, *INSTRUMENTS)}


def _start_requested_run(
    context: RequestContext, request: dict[str, str], *, dry_run: bool = False
) -> Run:
    form = replace(context, fields=request)
    setup = start.RunSetup(
        interactive=True,
        workstation=workstation_of(context).saved,
        identify=context.app_state.instruments.identity,
        dry_run=dry_run,
    )
    return _parse_request(form, setup).start(context.lab, setup)


def _parse_request(context: RequestContext, setup: start.RunSetup) -> StartRequest:
    match context["task"]:
        case "measure":
            return _determination_request(context, setup)
        case "calibrate" if context.optional("from_certificate"):
            return context.form(CalibrationRequest, points=None, room=None, from_certificate=True)
        case "calibrate":
            points = context.integer("points", "The number of fillings")
            room = _room_conditions(context, context["pycnometer"])
            return context.form(CalibrationRequest, points=points, room=room)
        case "check":
            return context.form(BalanceCheckRequest)
        case "check-water":
            return context.form(WaterCheckRequest, meter=_select_meter(context, setup))
    raise Refused("The type of run is missing. Start the run from the Bench page.")


def _determination_request(context: RequestContext, setup: start.RunSetup) -> DeterminationRequest:
    if context.optional("runs"):  # the work list states how many runs the sample had
        with context.lab.reading() as records:
            sample = sample_named(records, context["sample"])
            expected_count = context.integer("runs", "The number of runs")
            if sample and len(runs_of(records, sample)) != expected_count:
                raise Conflict(
                    "Another user has just started a determination of {sample}. No second run "
                    "was started.",
                    sample=sample.name,
                )
    kind, _, name = context["vessel"].partition(":")
    if kind == "meter" and not name:
        name = _select_meter(context, setup)
    apparatus = {option: name if option == kind else None for option in SAMPLE_APPARATUS}
    return context.form(DeterminationRequest, **apparatus, room=_room_conditions(context, name))


def _room_conditions(context: RequestContext, apparatus: str) -> str | None:
    """Return the field's value for a stoppered pycnometer. Other apparatus hides the field."""
    with context.lab.reading() as records:
        item = equipment_named(records, apparatus)
    return context.optional("room") if item and item.glass else None


def _select_meter(context: RequestContext, setup: start.RunSetup) -> str:
    with context.lab.reading() as records:
        sample = sample_named(records, context["sample"]) if context.optional("sample") else None
        requested = {"meter": context.optional("meter")}
        settings = context.lab.settings
        return select_instruments(records, settings, requested, setup.workstation, sample)["meter"]


@router.get("/start")
def questions_page(context: Analyst) -> Response:
    """Show the open questions. They are found by a dry run, so this page starts no run."""
    request, can_start = _start_fields(context.fields), False
    questions: list[InstrumentQuestion] = []
    options: dict[str, list[tuple[str, str]]] = {}
    with context.catching():
        try:
            _start_requested_run(context, request, dry_run=True)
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
    """Save the selected equipment, and try to start the run again."""

    def link_and_start() -> str:
        for field, answer in context.fields.items():
            if field.startswith("equipment:") and answer:
                _link_equipment(context, field.removeprefix("equipment:"), answer)
        return start_or_ask(context)

    return context.submit(link_and_start, lambda: questions_page(context), None)


def _link_equipment(context: RequestContext, name: str, answer: str) -> None:
    kind, _, equipment = answer.partition(":")
    manager = context.app_state.instruments
    manager.change_settings(
        lambda: answer_link_question(context.lab, name, kind, equipment or None)
    )
    context.lab = replace(context.lab, settings=manager.lab.settings)
