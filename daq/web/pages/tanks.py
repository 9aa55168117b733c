"""Web pages of the tank register, and the page of the vessel experience factor."""

from functools import partial
from hashlib import sha256
from typing import Any

from fastapi import APIRouter
from markupsafe import Markup
from starlette.responses import Response

from daq.cargo import tank_entries, tank_registration
from daq.lab.errors import Refused
from daq.lab.local_time import lab_today
from daq.messages import actions_of
from daq.methods.tanks.capacity import CapacityTable
from daq.methods.vcf.tank import SHELL_MATERIALS
from daq.spreadsheets.problems import SheetError
from daq.spreadsheets.source import Upload
from daq.tanks import register, views, voyages
from daq.tanks.plots import table_plots
from daq.tanks.requests import AddTankRequest, EntryRequest, VolumeRequest
from daq.web import links
from daq.web.pages.uploads import SheetForm
from daq.web.request_context import Analyst, ConfirmationPage, RequestContext

router = APIRouter()

_LABELS = {"state_labels": views.STATE_LABELS}


@router.get("/tanks")
def tanks_page(context: Analyst) -> Response:
    """List the shore tanks, and the tanks of each vessel."""
    by_vessel: dict[str | None, list[views.EntryView]] = {}
    with context.lab.reading() as records:
        for view in views.list_tanks(records):
            by_vessel.setdefault(view["vessel"], []).append(view)
    return context.page("tank_register.html", by_vessel=by_vessel, **_LABELS)


def _plots(table: CapacityTable) -> list[Markup]:
    return list(map(Markup, table_plots(table)))


@router.get("/tanks/tank")
def tank_page(context: Analyst) -> Response:
    """Show a tank's tables and entries, and the volume at a level if the form was sent."""
    name, vessel = context["name"], context.optional("vessel")
    number = context.integer("shown", "The entry number") if context.optional("shown") else None
    volume = None
    with context.lab.reading() as records:
        entry = views.select_entry(records, name, vessel, number)
        if context["part"] == "volume":
            with context.catching():
                volume = views.volume_view(records, context.form(VolumeRequest))
        table = register.with_entry(records, entry).table
        return context.page(
            "tank.html",
            tank=views.tank_view(records, entry),
            plots=[] if context["part"] == "volume" else _plots(table),  # a plot reads every row
            table=table,
            volume=volume,
            today=lab_today(records),
            **_LABELS,
        )


@router.get("/tanks/new")
def new_tank_page(context: Analyst) -> Response:
    """Show the form. For a registered tank, the form starts with the tank's present details."""
    if context.optional("name"):
        with context.lab.reading() as records:
            entry = views.select_entry(records, context["name"], context.optional("vessel"), None)
            context.fields |= tank_registration.entered_details(register.with_entry(records, entry))
    return _form_page(context)


def _form_page(context: RequestContext, **preview: Any) -> Response:
    kept = {field: _kept_file(context, field) for field in tank_registration.FILE_FIELDS}
    return context.page(
        "tank_new.html",
        fields=AddTankRequest.model_fields,
        file_names={field: file.name for field, file in kept.items() if file},
        materials=list(SHELL_MATERIALS),
        cell_labels=views.CELL_LABELS,
        **{"tank": None} | preview,
    )


def _kept_file(context: RequestContext, field: str) -> Upload | None:
    """Return the file just uploaded in a field, or else the file that the form still refers to."""
    cache = context.app_state.uploads
    if file := context.uploads.get(field):
        context.fields[f"kept_{field}"] = sha256(file.name.encode() + file.content).hexdigest()
        return cache.get_or_store(context[f"kept_{field}"], file)
    return cache.get(context[f"kept_{field}"])


def _prepare(context: RequestContext) -> tank_registration.PreparedEntry:
    files = {field: _kept_file(context, field) for field in tank_registration.FILE_FIELDS}
    for field, file in files.items():
        if context[f"kept_{field}"] and not file:
            problem = "The server no longer has this file. Select the file again."
            raise Refused(problem).about_field(field)
    try:
        return tank_registration.prepare_entry(context.form(AddTankRequest, **files))
    except SheetError as error:  # if one option is the remedy, show the error beside that option
        options = {name for action in actions_of(error) for name, _ in action.options}
        if len(options) == len(error.problems) == 1:
            error.about_field(options.pop())
        raise


@router.post("/tanks/new")
def submit_tank(context: Analyst) -> Response:
    """Show how the tables are read, or store the tables that were shown."""
    with context.catching():
        prepared = _prepare(context)

        def store() -> str:
            view = tank_registration.store_entry(context.lab, prepared, dry_run=False)
            return links.tank(view["name"], view["vessel"], view["entry"])

        digest = sha256(
            repr((prepared.name, prepared.vessel, prepared.columns)).encode()
        ).hexdigest()
        wants_to_store = context["then"] == "store"
        if wants_to_store and context["previewed"] == digest:
            return context.submit(
                store, partial(_form_page, context), "The capacity table was registered."
            )
        view = tank_registration.store_entry(context.lab, prepared, dry_run=True)
        return _form_page(
            context,
            tank=view,
            plots=_plots(prepared.table),
            previewed=digest,
            changed=wants_to_store,
        )
    return _form_page(context)


@router.post("/tanks/tank")
def change_entry(context: Analyst) -> Response:
    """Mark an entry as entered in error, or make the entry valid again."""
    restore = context["part"] == "restore"
    address = links.tank(context["name"], context.optional("vessel"))

    def request() -> EntryRequest:
        return context.form(EntryRequest, entry=context.integer("entry", "The entry number"))

    def describe() -> list[str]:
        with context.lab.reading() as records:
            entry = tank_entries.find_entry_to_change(records, request(), restore=restore)
            return tank_entries.describe_change(records, entry)

    button = "Restore entry" if restore else "Mark as entered in error"
    return context.submit_change(
        lambda ledger: tank_entries.change_entry(ledger, request(), restore=restore),
        lambda: address,
        partial(tank_page, context),
        "The capacity table is valid again."
        if restore
        else "The capacity table was marked as “entered in error”.",
        reviewed=restore,
        confirmation=ConfirmationPage(button, address, describe),
    )


@router.get("/vef")
def vef_page(context: Analyst) -> Response:
    """Show the form for a spreadsheet of voyages."""
    return context.page("vef.html", result=None, sheet=SheetForm(context, voyages.COLUMNS))


@router.post("/vef")
def calculate_vef(context: Analyst) -> Response:
    """Calculate a vessel experience factor. Nothing is stored."""
    result, form = None, SheetForm(context, voyages.COLUMNS)
    with form.catching():
        result = voyages.calculate_vef(form.request(voyages.VefRequest))
        form.reading = result["reading"]
    return context.page("vef.html", result=result, sheet=form)
