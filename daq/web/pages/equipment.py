"""Equipment: the register, one item with its history, and the control charts."""

from collections.abc import Callable
from decimal import Decimal

from fastapi import APIRouter
from starlette.responses import Response

from daq.audit.impact import impact_view
from daq.bench.search import find_runs
from daq.equipment import register as equipment
from daq.lab import text
from daq.lab.errors import Refused
from daq.methods.calibration import Scale
from daq.quality import charts as quality
from daq.quality.inventory import equipment_view
from daq.review.run_views import result_view
from daq.runs.history import RunKind
from daq.web import links
from daq.web.visit import Analyst, Visit
from db.ledger import Ledger
from db.records import Record

router = APIRouter()


@router.get("/equipment")
def register(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        procedure = visit.lab.settings.procedure
        items = [equipment_view(records, item, procedure) for item in equipment.listed(records)]
    return visit.page("equipment.html", items=items, kinds=list(equipment.UNITS))


@router.post("/equipment/add")
def add(visit: Analyst) -> Response:
    def act() -> str:
        if visit["kind"] not in equipment.UNITS:
            raise Refused(f"The kind must be one of {', '.join(equipment.UNITS)}.")
        marks = {name: visit.number(name, "A mark of the scale") for name in vars(Scale())}
        with visit.lab.writing() as ledger:
            item = equipment.register(
                ledger,
                visit["name"],
                visit["kind"],
                model=visit["model"],
                serial_number=visit["serial_number"],
                scale=Scale(**{name: mark for name, mark in marks.items() if mark is not None}),
                nominal_g=visit.number("nominal_g", "The nominal mass"),
            )
        return links.item(item.name)

    return visit.submit(act, lambda: register(visit))


@router.get("/equipment/item")
def item_page(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        item = equipment.find(records, visit["name"])
        charted = item.kind in quality.CHARTED_KINDS
        runs = find_runs(records, equipment_name=item.name, kind=RunKind.CALIBRATION)
        return visit.page(
            "item.html",
            item=equipment_view(records, item, visit.lab.settings.procedure),
            calibrations=[result_view(records, run) for run in runs if run.result],
            charts=quality.histories(records, item.name) if charted else [],
        )


@router.post("/equipment/certify")
def certify(visit: Analyst) -> Response:
    def change(ledger: Ledger, item: Record) -> None:
        certificate = equipment.Certificate(
            [text.correction(each) for each in visit["corrections"].splitlines() if each.strip()],
            text.line(visit["issuer"], "The issuer"),
            text.line(visit["number"], "The certificate's number"),
            text.day(visit["calibrated_on"], "The day of the calibration"),
            text.day(visit["due_on"], "The due date"),
            visit.number("uncertainty", "The uncertainty"),
            visit.number("coverage_factor", "The coverage factor") or Decimal(0),
            (visit.upload.name, visit.upload.content) if visit.upload else None,
        )
        equipment.certify(ledger, item, certificate)

    return _change(visit, change)


@router.post("/equipment/withdraw")
def withdraw(visit: Analyst) -> Response:
    def change(ledger: Ledger, item: Record) -> None:
        equipment.withdraw(ledger, item, visit["reason"], visit.day("void_since", "The day"))

    return _change(visit, change)


@router.post("/equipment/reinstate")
def reinstate(visit: Analyst) -> Response:
    return _change(visit, lambda ledger, item: equipment.reinstate(ledger, item, visit["reason"]))


def _change(visit: Visit, change: Callable[[Ledger, Record], None]) -> Response:
    def act() -> str:
        with visit.lab.writing() as ledger:
            item = equipment.find(ledger, visit["name"])
            change(ledger, item)
        return links.item(item.name)

    return visit.submit(act, lambda: item_page(visit))


@router.get("/equipment/impact")
def impact(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        found = impact_view(records, visit["name"], visit.day("since", "The first day"))
    return visit.page("impact.html", impact=found)


@router.get("/quality")
def charts(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        return visit.page("quality.html", charts=quality.histories(records))
