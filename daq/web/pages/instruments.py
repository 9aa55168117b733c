"""The page on which an administrator adds, connects, tests and removes instruments."""

from itertools import count

from fastapi import APIRouter
from starlette.responses import Response

from daq.engine.linking import remove_instrument, save_instrument
from daq.equipment import instrument_setup, register
from daq.equipment.instrument_setup import InstrumentSetup
from daq.equipment.instruments import describe_equipment
from daq.equipment.kinds import INSTRUMENTS
from daq.lab import text
from daq.lab.errors import Refused
from daq.messages import Message, sentences
from daq.web.instrument_tiles import tiles
from daq.web.jobs import Job, Outcome
from daq.web.pages.settings import (
    render_settings_page,
    save_settings,
    settings_area,
    submit_settings_form,
)
from daq.web.request_context import LoggedInAdministrator, RequestContext
from db.records import Records
from drivers.diagnosis import Diagnosis, diagnose, search_port_settings
from drivers.ports import list_ports
from drivers.settings import InstrumentSettings

router = APIRouter()

_MAX_SEARCH_ATTEMPTS = 53  # combinations of serial port settings


@router.get("/instruments")
def instruments_page(context: LoggedInAdministrator) -> Response:
    """Show each instrument's settings and its live reading."""
    return _render_instruments(context, None, searchable=False)


def _render_instruments(
    context: RequestContext, examination: Diagnosis | None, *, searchable: bool
) -> Response:
    manager = context.app_state.instruments
    makes = {
        name: instrument_setup.protocol_choices(
            instrument_setup.kind_from_settings(name, instrument)
        )
        for name, instrument in manager.lab.settings.instruments.items()
    }
    ports = [(port.name, " · ".join(filter(None, port[:2]))) for port in list_ports()]
    with context.lab.reading() as records:
        displays = tiles(manager, records)
        instruments = manager.lab.settings.instruments
        kinds = {
            name: instrument_setup.kind_from_settings(name, instrument)
            for name, instrument in instruments.items()
        }
        options = {
            name: _equipment_options(records, kinds[name], instrument.equipment)
            for name, instrument in instruments.items()
        }
    return render_settings_page(
        context,
        "instruments.html",
        instruments=displays,
        kinds=kinds,
        equipment_options=options,
        makes=makes,
        fields=InstrumentSettings.model_fields,
        ports=ports,
        found=examination,
        searchable=searchable,
    )


def _equipment_options(
    records: Records, kind: str | None, linked: str | None
) -> list[tuple[str, str]]:
    """List the equipment to link to. The linked item keeps its name from lab.toml.

    An unchanged form then changes nothing, even if the item has been renamed.
    """
    current = register.equipment_named(records, linked) if linked else None
    options = {
        linked if linked and item == current else item.name: describe_equipment(records, item)
        for item in register.list_equipment(records)
        if item.kind in ((kind,) if kind else INSTRUMENTS)
    }
    if linked:
        options.setdefault(linked, f"{linked} (not registered)")
    return list(options.items())


@router.post("/instruments")
def connect_instrument(context: LoggedInAdministrator) -> Response:
    """Test an instrument's settings, and save them if they work or if the user insists."""
    examination, searchable = None, False

    def save() -> str:
        nonlocal examination, searchable
        form = {
            key: context.optional(key)
            for key in instrument_setup.FORM_KEYS
            if key in context.fields
        }
        current = context.lab.settings.instruments.get(context["part"])
        if context.optional("address") and form.get("port") not in (None, current and current.port):
            raise Refused(
                "Both a port and a network address were entered. Clear one of them."
            ).about_field("address")
        form["port"] = context.optional("address") or form.get("port")
        setup = InstrumentSetup.from_form(context.lab, context["part"], form)
        page_address = f"{settings_area(context)}/instruments"
        if setup.settings.kind and context["then"] == "search":
            job = Job(f"Serial port settings of {setup.name}", context.lab.operator, page_address)
            return context.app_state.jobs.start(
                job, lambda job: _search_serial_settings(context, setup, job)
            )
        if setup.settings.kind and context["then"] != "save":
            examination = diagnose(setup.settings)
            if examination.cause:
                # For a socket, the serial port settings are configured in the network adapter.
                searchable = examination.port_settings_may_be_wrong and "socket://" not in str(
                    setup.settings.port
                )
                raise Refused(str(examination.message))
        _save_setup(context, setup, examination)
        return f"{page_address}"

    return context.submit(
        save,
        lambda: _render_instruments(context, examination, searchable=searchable),
        None if context["then"] == "search" else "The instrument's settings were saved.",
    )


def _save_setup(
    context: RequestContext, setup: InstrumentSetup, examination: Diagnosis | None
) -> None:
    identity, seen = examination.identity if examination else None, context.optional("seen")
    context.app_state.instruments.change_settings(
        lambda: save_instrument(context.lab, setup, seen, identity)
    )


def _search_serial_settings(context: RequestContext, setup: InstrumentSetup, job: Job) -> Outcome:
    examination = search_port_settings(
        setup.settings, lambda _: job.advance(job.done + 1, _MAX_SEARCH_ATTEMPTS)
    )
    if examination is None:
        return Outcome(
            False, "No other serial port settings work. Check the cable and the instrument's menu."
        )
    _save_setup(context, setup.with_serial_settings(examination.port_settings), examination)
    message = sentences(
        Message(
            "The instrument replies with the serial port settings {line}. These settings are "
            "saved.",
            line=examination.port_settings,
        ),
        examination.message,
    )
    return Outcome(not examination.cause, message)


@router.post("/instruments/add")
def add_instrument(context: LoggedInAdministrator) -> Response:
    """Add an instrument whose readings are entered manually until it is connected."""

    def save() -> None:
        kind, taken = context["kind"], context.lab.settings.instruments
        if kind not in INSTRUMENTS:
            raise Refused("Select a balance, a thermometer or a meter.")
        candidates = (f"{kind}-{number}" if number > 1 else kind for number in count(1))
        where = context.optional("where")
        name = (
            text.parse_name(f"{kind} {where}", "The instrument name")
            if where
            else next(candidate for candidate in candidates if candidate not in taken)
        )
        if name in taken:
            raise Refused(
                "There is already an instrument named {name!r}. The name is made from the "
                "location, so enter a different location.",
                name=name,
            )
        save_settings(context, {("instruments", name, "protocol"): "manual"})

    return submit_settings_form(
        context, save, "/instruments", instruments_page, "The instrument was added."
    )


@router.post("/instruments/remove")
def remove_from_settings(context: LoggedInAdministrator) -> Response:
    """Remove an instrument from lab.toml."""

    def save() -> None:
        name, seen = context["instrument"], context.optional("seen")
        context.app_state.instruments.change_settings(
            lambda: remove_instrument(context.lab, name, seen)
        )

    return submit_settings_form(
        context, save, "/instruments", instruments_page, "The instrument was removed."
    )
