"""Equipment: the register, and one item with its history."""

from decimal import Decimal
from functools import partial

from fastapi import APIRouter
from starlette.responses import Response

from daq.audit.impact import Change, carry_out, impact_view
from daq.engine import equipment_changes
from daq.engine.search import load_run
from daq.equipment import certification, register
from daq.equipment.kinds import KINDS
from daq.findings.equipment_views import equipment_view, inventory
from daq.findings.run_views import result_view
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.methods.calibration import Scale
from daq.procedures import lines, stoppered
from daq.quality.charts import CHARTED_KINDS, histories
from daq.runs.run import Run
from daq.web import links
from daq.web.pages.confirming import Confirmation, submit_confirmed
from daq.web.request_context import Analyst, RequestContext
from db.ledger import Ledger
from db.schema import EquipmentRow

router = APIRouter()


@router.get("/equipment")
def listed(visit: Analyst) -> Response:
    kind = visit["kind"] if visit["kind"] in KINDS else next(iter(KINDS))
    with visit.lab.reading() as records:
        items = inventory(records, visit.lab.settings.procedure)
    return visit.page("equipment.html", items=items, kinds=list(KINDS), kind=kind)


@router.post("/equipment/add")
def add(visit: Analyst) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        _register(ledger, visit)
        return []

    def describe() -> list[str]:
        with visit.lab.reading() as records:
            return list(filter(None, [register.lookalike_warning(records, visit["name"])]))

    confirmation = Confirmation("Register equipment", "/equipment", describe)
    return submit_confirmed(
        visit, change, confirmation, lambda: _address(visit), lambda: listed(visit)
    )


def _address(visit: RequestContext) -> str:
    """Return the address of the item's page, under the item's current name."""
    with visit.lab.reading() as records:
        return links.item(register.find(records, visit["name"]).name)


def register_typed(visit: RequestContext) -> EquipmentRow:
    with visit.lab.writing() as ledger:
        return _register(ledger, visit)


def _register(ledger: Ledger, visit: RequestContext) -> EquipmentRow:
    if visit["kind"] not in KINDS:
        raise Refused(f"The kind must be one of {', '.join(KINDS)}.")
    marks = {name: visit.number(name, "A mark of the scale") for name in vars(Scale())}
    return register.add(
        ledger,
        visit["name"],
        visit["kind"],
        model=visit["model"],
        serial_number=visit["serial_number"],
        scale=Scale(**{name: mark for name, mark in marks.items() if mark is not None}),
        nominal_g=visit.number("nominal_g", "The nominal mass"),
        glass=visit.given("glass"),
    )


@router.get("/equipment/item")
def item_page(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        item = register.find(records, visit["name"])
        charted = item.kind in CHARTED_KINDS
        results = [*lines.of_vessel(records, item), *stoppered.volumes_of(records, item)]
        runs = [load_run(records, each.run_id) for each in results[::-1]]
        return visit.page(
            "item.html",
            item=equipment_view(records, item, visit.lab.settings.procedure),
            calibrations=[result_view(records, run) for run in runs],
            latest=runs[0].report(records) if runs else None,
            registered=item,
            seen=len(records.revisions_of(item)),
            was_withdrawn=any(
                not each.in_service for each in register.service_changes(records, item)
            ),
            charts=histories(records, item.name) if charted else [],
        )


@router.post("/equipment/certify")
def certify(visit: Analyst) -> Response:
    def change(ledger: Ledger) -> list[Run]:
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
        return equipment_changes.certify(ledger, visit["name"], certificate)

    def act() -> str:  # with no page between, which would lose the scan
        carry_out(visit.lab, change)
        return links.item(visit["name"])

    return visit.submit(act, lambda: item_page(visit))


@router.post("/equipment/retract")
def retract(visit: Analyst) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        entry = _entry(visit)
        return equipment_changes.retract(ledger, visit["name"], None, visit["reason"], entry=entry)

    def describe() -> list[str]:
        with visit.lab.reading() as records:
            item = register.find(records, visit["name"])
            row = certification.find(records, item, None, entry=_entry(visit))
            return certification.preview_change(records, row)

    confirmation = Confirmation(
        "Mark entry as entered in error", links.item(visit["name"]), describe
    )
    return _confirmed(visit, change, confirmation)


@router.post("/equipment/restore")
def restore(visit: Analyst) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        return equipment_changes.restore(ledger, visit["name"], _entry(visit), visit["reason"])

    def describe() -> list[str]:
        with visit.lab.reading() as records:
            item = register.find(records, visit["name"])
            row = certification.find_retracted(records, item, _entry(visit))
            return certification.preview_change(records, row)

    cancel = links.item(visit["name"])
    return _confirmed(
        visit, change, Confirmation("Restore entry", cancel, describe, may_validate=True)
    )


def _entry(visit: RequestContext) -> int:
    return visit.whole("certificate", "The entry number")


def _confirmed(visit: RequestContext, change: Change, confirmation: Confirmation) -> Response:
    return submit_confirmed(
        visit, change, confirmation, lambda: _address(visit), lambda: item_page(visit)
    )


@router.post("/equipment/rename")
def rename(visit: Analyst) -> Response:
    def act() -> str:
        with visit.lab.writing() as ledger:
            item = register.find(ledger, visit["name"])
            register.rename(ledger, item, visit["new_name"], visit["reason"])
        return _address(visit)

    return visit.submit(act, lambda: item_page(visit))


@router.post("/equipment/correct")
def correct(visit: Analyst) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        item = register.find(ledger, visit["name"])
        if visit.given("seen") not in (None, str(len(ledger.revisions_of(item)))):
            raise Conflict(
                "{item} was corrected meanwhile. Look at its particulars again.", item=item.name
            )
        given = register.Particulars.typed(visit.typed)
        return equipment_changes.correct(ledger, visit["name"], given, visit["reason"])

    return _change(visit, change)


@router.post("/equipment/withdraw")
def withdraw(visit: Analyst) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        since, stand = visit.day("void_since", "The day"), bool(visit["results_stand"])
        return equipment_changes.withdraw(
            ledger, visit["name"], visit["reason"], since, results_stand=stand
        )

    return _change(visit, change, reviewed=bool(visit.given("void_since")))


@router.post("/equipment/undo")
def undo(visit: Analyst) -> Response:
    change = partial(equipment_changes.undo_withdrawal, name=visit["name"], reason=visit["reason"])
    return _change(visit, change, reviewed=True)


@router.post("/equipment/reinstate")
def reinstate(visit: Analyst) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        register.reinstate(ledger, register.find(ledger, visit["name"]), visit["reason"])
        return []

    return _change(visit, change)


def _change(visit: RequestContext, change: Change, *, reviewed: bool = False) -> Response:
    return visit.submit_change(
        change, lambda: links.item(visit["name"]), lambda: item_page(visit), reviewed=reviewed
    )


@router.get("/equipment/impact")
def impact(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        found = impact_view(records, visit["name"], visit.day("since", "The first day"))
    return visit.page("impact.html", impact=found)
