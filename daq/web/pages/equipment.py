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
def listed(context: Analyst) -> Response:
    kind = context["kind"] if context["kind"] in KINDS else next(iter(KINDS))
    with context.lab.reading() as records:
        items = inventory(records, context.lab.settings.procedure)
    return context.page("equipment.html", items=items, kinds=list(KINDS), kind=kind)


@router.post("/equipment/add")
def add(context: Analyst) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        _register(ledger, context)
        return []

    def describe() -> list[str]:
        with context.lab.reading() as records:
            return list(filter(None, [register.lookalike_warning(records, context["name"])]))

    confirmation = Confirmation("Register equipment", "/equipment", describe)
    return submit_confirmed(
        context, change, confirmation, lambda: _address(context), lambda: listed(context)
    )


def _address(context: RequestContext) -> str:
    """Return the address of the item's page, under the item's current name."""
    with context.lab.reading() as records:
        return links.item(register.find(records, context["name"]).name)


def register_typed(context: RequestContext) -> EquipmentRow:
    with context.lab.writing() as ledger:
        return _register(ledger, context)


def _register(ledger: Ledger, context: RequestContext) -> EquipmentRow:
    if context["kind"] not in KINDS:
        raise Refused(f"The kind must be one of {', '.join(KINDS)}.")
    marks = {name: context.number(name, "A mark of the scale") for name in vars(Scale())}
    return register.add(
        ledger,
        context["name"],
        context["kind"],
        model=context["model"],
        serial_number=context["serial_number"],
        scale=Scale(**{name: mark for name, mark in marks.items() if mark is not None}),
        nominal_g=context.number("nominal_g", "The nominal mass"),
        glass=context.given("glass"),
    )


@router.get("/equipment/item")
def item_page(context: Analyst) -> Response:
    with context.lab.reading() as records:
        item = register.find(records, context["name"])
        charted = item.kind in CHARTED_KINDS
        results = [*lines.of_vessel(records, item), *stoppered.volumes_of(records, item)]
        runs = [load_run(records, each.run_id) for each in results[::-1]]
        return context.page(
            "item.html",
            item=equipment_view(records, item, context.lab.settings.procedure),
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
def certify(context: Analyst) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        certificate = certification.Certificate(
            [text.correction(each) for each in context["corrections"].splitlines() if each.strip()],
            text.line(context["issuer"], "The issuer"),
            text.line(context["number"], "The certificate's number"),
            text.day(context["calibrated_on"], "The day of the calibration"),
            text.day(context["due_on"], "The due date"),
            context.number("uncertainty", "The uncertainty"),
            context.number("coverage_factor", "The coverage factor") or Decimal(0),
            (context.upload.name, context.upload.content) if context.upload else None,
        )
        return equipment_changes.certify(ledger, context["name"], certificate)

    def act() -> str:  # with no page between, which would lose the scan
        carry_out(context.lab, change)
        return links.item(context["name"])

    return context.submit(act, lambda: item_page(context))


@router.post("/equipment/retract")
def retract(context: Analyst) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        entry = _entry(context)
        return equipment_changes.retract(
            ledger, context["name"], None, context["reason"], entry=entry
        )

    def describe() -> list[str]:
        with context.lab.reading() as records:
            item = register.find(records, context["name"])
            row = certification.find(records, item, None, entry=_entry(context))
            return certification.preview_change(records, row)

    confirmation = Confirmation(
        "Mark entry as entered in error", links.item(context["name"]), describe
    )
    return _confirmed(context, change, confirmation)


@router.post("/equipment/restore")
def restore(context: Analyst) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        return equipment_changes.restore(
            ledger, context["name"], _entry(context), context["reason"]
        )

    def describe() -> list[str]:
        with context.lab.reading() as records:
            item = register.find(records, context["name"])
            row = certification.find_retracted(records, item, _entry(context))
            return certification.preview_change(records, row)

    cancel = links.item(context["name"])
    return _confirmed(
        context, change, Confirmation("Restore entry", cancel, describe, may_validate=True)
    )


def _entry(context: RequestContext) -> int:
    return context.whole("certificate", "The entry number")


def _confirmed(context: RequestContext, change: Change, confirmation: Confirmation) -> Response:
    return submit_confirmed(
        context, change, confirmation, lambda: _address(context), lambda: item_page(context)
    )


@router.post("/equipment/rename")
def rename(context: Analyst) -> Response:
    def act() -> str:
        with context.lab.writing() as ledger:
            item = register.find(ledger, context["name"])
            register.rename(ledger, item, context["new_name"], context["reason"])
        return _address(context)

    return context.submit(act, lambda: item_page(context))


@router.post("/equipment/correct")
def correct(context: Analyst) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        item = register.find(ledger, context["name"])
        if context.given("seen") not in (None, str(len(ledger.revisions_of(item)))):
            raise Conflict(
                "{item} was corrected meanwhile. Look at its particulars again.", item=item.name
            )
        given = register.Particulars.typed(context.typed)
        return equipment_changes.correct(ledger, context["name"], given, context["reason"])

    return _change(context, change)


@router.post("/equipment/withdraw")
def withdraw(context: Analyst) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        since, stand = context.day("void_since", "The day"), bool(context["results_stand"])
        return equipment_changes.withdraw(
            ledger, context["name"], context["reason"], since, results_stand=stand
        )

    return _change(context, change, reviewed=bool(context.given("void_since")))


@router.post("/equipment/undo")
def undo(context: Analyst) -> Response:
    change = partial(
        equipment_changes.undo_withdrawal, name=context["name"], reason=context["reason"]
    )
    return _change(context, change, reviewed=True)


@router.post("/equipment/reinstate")
def reinstate(context: Analyst) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        register.reinstate(ledger, register.find(ledger, context["name"]), context["reason"])
        return []

    return _change(context, change)


def _change(context: RequestContext, change: Change, *, reviewed: bool = False) -> Response:
    return context.submit_change(
        change, lambda: links.item(context["name"]), lambda: item_page(context), reviewed=reviewed
    )


@router.get("/equipment/impact")
def impact(context: Analyst) -> Response:
    with context.lab.reading() as records:
        found = impact_view(records, context["name"], context.day("since", "The first day"))
    return context.page("impact.html", impact=found)
