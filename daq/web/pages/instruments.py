"""Setting instruments up: a make and a port, and then a live reading or what to try."""

from itertools import count

from fastapi import APIRouter
from starlette.responses import Response

from daq.engine.linking import remove_instrument, save_instrument
from daq.equipment import register, wiring
from daq.equipment.instruments import describe_equipment
from daq.equipment.kinds import INSTRUMENTS
from daq.equipment.wiring import Wiring
from daq.lab import text
from daq.lab.errors import Refused
from daq.messages import sentences
from daq.web.instrument_tiles import tiles
from daq.web.jobs import Job, Outcome
from daq.web.pages.settings import area_of, page, save, submit
from daq.web.request_context import InCharge, RequestContext
from db.records import Records
from drivers.examine import Examination, examine, search
from drivers.ports import list_ports

router = APIRouter()

_LINES = 53  # that a search may try


@router.get("/instruments")
def instruments_page(context: InCharge) -> Response:
    return _page(context, None, searchable=False)


def _page(context: RequestContext, found: Examination | None, *, searchable: bool) -> Response:
    station = context.site.station
    makes = {
        name: wiring.makes(wiring.kind_of(name, each))
        for name, each in station.lab.settings.instruments.items()
    }
    ports = [(each.name, " · ".join(filter(None, each[:2]))) for each in list_ports()]
    with context.lab.reading() as records:
        displays = tiles(station, records)
        instruments = station.lab.settings.instruments
        kinds = {name: wiring.kind_of(name, each) for name, each in instruments.items()}
        options = {
            name: _equipment_options(records, kinds[name], each.equipment)
            for name, each in instruments.items()
        }
    return page(
        context,
        "instruments.html",
        instruments=displays,
        kinds=kinds,
        equipment_options=options,
        makes=makes,
        ports=ports,
        found=found,
        searchable=searchable,
    )


def _equipment_options(
    records: Records, kind: str | None, linked: str | None
) -> list[tuple[str, str]]:
    """The linked item keeps the name that lab.toml has, so an unchanged form changes nothing."""
    current = register.named(records, linked) if linked else None
    options = {
        linked if linked and item == current else item.name: describe_equipment(records, item)
        for item in register.listed(records)
        if item.kind in ((kind,) if kind else INSTRUMENTS)
    }
    if linked:
        options.setdefault(linked, f"{linked} (not registered)")
    return list(options.items())


@router.post("/instruments")
def connect(context: InCharge) -> Response:
    """It is saved once it has given a reading, or if the administrator insists."""
    found, searchable = None, False

    def act() -> str:
        nonlocal found, searchable
        typed = {key: context.given(key) for key in wiring.KEYS if key in context.typed}
        now = context.lab.settings.instruments.get(context["part"])
        if context.given("address") and typed.get("port") not in (None, now and now.port):
            raise Refused("Both a port and a network address were entered. Clear one of them.")
        typed["port"] = context.given("address") or typed.get("port")
        wanted = Wiring.typed(context.lab, context["part"], typed)
        back = f"{area_of(context)}/instruments"
        if wanted.settings.kind and context["then"] == "search":
            job = Job(f"Line settings of {wanted.name}", context.lab.operator, back)
            return context.site.jobs.start(job, lambda job: _search(context, wanted, job))
        if wanted.settings.kind and context["then"] != "save":
            found = examine(wanted.settings)
            if found.cause:
                # A socket's line settings are in its adapter.
                searchable = found.line_may_be_wrong and "socket://" not in str(
                    wanted.settings.port
                )
                raise Refused(str(found.message))
        _save(context, wanted, found)
        return f"{back}?saved=yes"

    return context.submit(act, lambda: _page(context, found, searchable=searchable))


def _save(context: RequestContext, wanted: Wiring, found: Examination | None) -> None:
    identity, seen = found.identity if found else None, context.given("seen")
    context.site.station.change(lambda: save_instrument(context.lab, wanted, seen, identity))


def _search(context: RequestContext, wanted: Wiring, job: Job) -> Outcome:
    found = search(wanted.settings, lambda _: job.advance(job.done + 1, _LINES))
    if found is None:
        return Outcome(
            False, "No other line setting works. Check the cable and the instrument's menu."
        )
    _save(context, wanted.at(found.line), found)
    words = sentences(f"It answers at {found.line}, and that is saved.", found.message)
    return Outcome(not found.cause, words)


@router.post("/instruments/add")
def add(context: InCharge) -> Response:
    def act() -> None:
        kind, taken = context["kind"], context.lab.settings.instruments
        if kind not in INSTRUMENTS:
            raise Refused("Choose a balance, a thermometer or a meter.")
        numbered = (f"{kind}-{number}" if number > 1 else kind for number in count(1))
        where = context.given("where")
        name = (
            text.name(f"{kind} {where}", "Its name")
            if where
            else next(each for each in numbered if each not in taken)
        )
        if name in taken:
            raise Refused("There is a {name} already.", name=name)
        save(context, {("instruments", name, "protocol"): "manual"})

    return submit(context, act, "/instruments", instruments_page)


@router.post("/instruments/remove")
def remove(context: InCharge) -> Response:
    def act() -> None:
        name, seen = context["instrument"], context.given("seen")
        context.site.station.change(lambda: remove_instrument(context.lab, name, seen))

    return submit(context, act, "/instruments?saved=yes", instruments_page)
