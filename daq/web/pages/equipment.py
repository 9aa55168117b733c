"""Equipment: the register, one item with its history, and the control charts."""

from collections.abc import Callable
from decimal import Decimal

from fastapi import APIRouter
from starlette.responses import Response

from daq.audit.impact import impact_view
from daq.equipment import certification, register
from daq.equipment.kinds import KINDS
from daq.lab import text
from daq.lab.errors import Refused
from daq.methods.calibration import Scale
from daq.procedures.calibration import Calibration
from daq.quality.charts import CHARTED_KINDS, histories
from daq.quality.inventory import equipment_view, inventory
from daq.review.run_views import result_view
from daq.web import links
from daq.web.visit import Analyst, Visit
from db.ledger import Ledger
from db.schema import EquipmentRow

router = APIRouter()


@router.get("/equipment")
def listed(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        items = inventory(records, visit.lab.settings.procedure)
    return visit.page("equipment.html", items=items, kinds=list(KINDS))


@router.post("/equipment/add")
def add(visit: Analyst) -> Response:
    def act() -> str:
        if visit["kind"] not in KINDS:
            raise Refused(f"The kind must be one of {', '.join(KINDS)}.")
        marks = {name: visit.number(name, "A mark of the scale") for name in vars(Scale())}
        with visit.lab.writing() as ledger:
            item = register.add(
                ledger,
                visit["name"],
                visit["kind"],
                model=visit["model"],
                serial_number=visit["serial_number"],
                scale=Scale(**{name: mark for name, mark in marks.items() if mark is not None}),
                nominal_g=visit.number("nominal_g", "The nominal mass"),
            )
        return links.item(item.name)

    return visit.submit(act, lambda: listed(visit))


@router.get("/equipment/item")
def item_page(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        item = register.find(records, visit["name"])
        charted = item.kind in CHARTED_KINDS
        runs = list(Calibration.of_vessel(records, item))
        return visit.page(
            "item.html",
            item=equipment_view(records, item, visit.lab.settings.procedure),
            calibrations=[result_view(records, run) for run in runs],
            latest=runs[0].report(records) if runs else None,
            charts=histories(records, item.name) if charted else [],
        )


@router.post("/equipment/certify")
def certify(visit: Analyst) -> Response:
    def change(ledger: Ledger, item: EquipmentRow) -> None:
        certificate = certification.Certificate(
            [text.correction(each) for each in visit["corrections"].splitlines() if each.strip()],
            text.line(visit["issuer"], "The issuer"),
            text.line(visit["number"], "The certificate's number"),
            text.day(visit["calibrated_on"], "The day of the calibration"),
            text.day(visit["due_on"], "The due date"),
            visit.number("uncertainty", "The uncertainty"),
            visit.number("coverage_factor", "The coverage factor") or Decimal(0),
            (visit.upload.name, visit.upload.content) if visit.upload else None,
        )
        certification.certify(ledger, item, certificate)

    return _change(visit, change)


@router.post("/equipment/withdraw")
def withdraw(visit: Analyst) -> Response:
    def change(ledger: Ledger, item: EquipmentRow) -> None:
        register.withdraw(ledger, item, visit["reason"], visit.day("void_since", "The day"))

    return _change(visit, change)


@router.post("/equipment/reinstate")
def reinstate(visit: Analyst) -> Response:
    return _change(visit, lambda ledger, item: register.reinstate(ledger, item, visit["reason"]))


def _change(visit: Visit, change: Callable[[Ledger, EquipmentRow], None]) -> Response:
    def act() -> str:
        with visit.lab.writing() as ledger:
            item = register.find(ledger, visit["name"])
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
        return visit.page("quality.html", charts=histories(records))
