"""The lab's own settings. The set-up of a new lab is the same pages, one after another."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter
from starlette.responses import RedirectResponse, Response

from daq.equipment import register
from daq.exchange import outbox
from daq.lab import editing, logo, text
from daq.lab.errors import NotFound, Refused
from daq.lab.settings import Mistaken, ProcedureSettings
from daq.procedures import METHODS
from daq.web.downloads import shown
from daq.web.pages.equipment import register_typed
from daq.web.visit import InCharge, Visit

router = APIRouter()

AREAS = ("/settings", "/setup")
_LABELS = {
    "name": "The lab's name",
    "address": "The address",
    "balance_wait_s": "Wait in the balance case, s",
    "bath_window_s": "Watch the bath for, s",
    "stability_span_s": "A weighing holds steady for, s",
    "zero_tolerance_mg": "The empty pan may be off by, mg",
    "empty_mass_tolerance_mg": "An empty mass may move by, mg",
    "calibration_interval_days": "A calibration lasts, days",
    "balance_check_limit_mg": "A check weight may be off by, mg",
    "wrong_vessel_mg": "It is another vessel beyond, mg",
    "arm_difference_divisions": "The arms' difference may move by, divisions",
    "calibration_gap_pct": "Widest gap between calibration points, %",
    "replicate_span_days": "Replicates may be apart by, days",
    "run_span_hours": "A determination may take, hours",
    "air_density_g_ml": "Air, for a fixed-volume pycnometer, g/mL",
    "water_check_limit_g_ml": "A meter may be off on water by, g/mL",
    "water_check_days": "A water check lasts, days",
    "repeatability_g_ml": "The repeatability",
    "reproducibility_g_ml": "The reproducibility",
    "lims": "These do not go together",
    "outbox": "The folder",
    "layout": "The layout",
    "unit": "The unit",
    "columns": "The columns",
    "delimiter": "What is between cells",
    "decimal_mark": "The decimal mark",
    "encoding": "The encoding",
    "density_keywords": "The keywords",
}
_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_CHANGES_SHOWN = 10


def area_of(visit: Visit) -> str:
    return next(area for area in AREAS if visit.request.scope["path"].startswith(area))


def page(visit: Visit, template: str, /, **values: Any) -> Response:
    settings = visit.site.station.lab.settings
    shared = {"area": area_of(visit), "settings": settings, "seen": editing.digest(settings)}
    return visit.page(f"settings/{template}", **shared, **values)


def save(visit: Visit, changes: editing.Changes) -> None:
    try:
        visit.site.station.change(lambda: editing.change(visit.lab, changes, visit.given("seen")))
    except Mistaken as error:
        keys = {place.rpartition(".")[2]: why for place, why in error.mistakes.items()}
        if visit.site.station.trouble or keys.keys() - _LABELS.keys():
            raise
        raise Refused(
            " ".join(
                f"{_LABELS[key]}: {why}{'.' * (why[-1] not in '.?')}" for key, why in keys.items()
            )
        ) from None


def submit(
    visit: Visit, act: Callable[[], object], then: str, form: Callable[[Visit], Response]
) -> Response:
    def act_and_go_on() -> str:
        act()
        return area_of(visit) + then

    return visit.submit(act_and_go_on, lambda: form(visit))


@router.get("")
def first(visit: InCharge) -> Response:
    return RedirectResponse(f"{area_of(visit)}/lab", 303)


@router.get("/lab")
def lab_page(visit: InCharge) -> Response:
    with visit.lab.reading() as records:
        return page(visit, "lab.html", changes=editing.history(records)[:_CHANGES_SHOWN])


@router.post("/lab")
def save_lab(visit: InCharge) -> Response:
    def act() -> None:
        lines = (text.optional(each, "The address") for each in visit["address"].splitlines())
        changes: dict[editing.Place, object] = {
            ("lab", "name"): text.name(visit["name"], "The lab's name"),
            ("lab", "address"): "\n".join(filter(None, lines)) or None,
        }
        if visit.upload:
            changes["lab", "logo"] = logo.keep(visit.lab.folder, visit.upload.content)
        elif visit["no_logo"]:
            changes["lab", "logo"] = None
        save(visit, changes)

    return submit(
        visit, act, "/people" if area_of(visit) == "/setup" else "/lab?saved=yes", lab_page
    )


@router.get("/logo")
def logo_file(visit: InCharge) -> Response:
    path = visit.lab.folder / (visit.lab.settings.lab.logo or "")
    if path.is_file() and path.stat().st_size <= logo.LARGEST_BYTES:
        content = path.read_bytes()
        if suffix := logo.suffix_of(content):
            return shown(suffix, content)
    raise NotFound("The lab has no logo that can be shown.")


@router.get("/limits")
def limits_page(visit: InCharge) -> Response:
    now = visit.site.station.lab.settings.procedure
    limits = [
        (key, _LABELS.get(key, key.replace("_", " ")), f"{getattr(now, key):.12g}", field.default)
        for key, field in ProcedureSettings.model_fields.items()
    ]
    return page(visit, "limits.html", limits=limits)


@router.post("/limits")
def save_limits(visit: InCharge) -> Response:
    def typed(key: str) -> float | None:
        value = visit.number(key, _LABELS.get(key, key))
        return None if value is None else int(value) if value % 1 == 0 else float(value)

    def act() -> None:
        keys = (key for key in ProcedureSettings.model_fields if key in visit.typed)
        save(visit, {("procedure", key): typed(key) for key in keys})

    return submit(visit, act, "/limits?saved=yes", limits_page)


@router.get("/methods")
def methods_page(visit: InCharge) -> Response:
    return page(visit, "methods.html", methods=[each for each in METHODS if each.terms])


@router.post("/methods")
def save_method(visit: InCharge) -> Response:
    def act() -> None:
        table, keys = ("methods", visit["part"]), ("repeatability_g_ml", "reproducibility_g_ml")
        limits = {key: visit.number(key, _LABELS[key]) for key in keys}
        changes: dict[tuple[str, ...], object] = {
            (*table, key): None if v is None else float(v) for key, v in limits.items()
        }
        save(visit, {(*table, "standard"): visit.given("standard"), **changes})

    return submit(visit, act, "/methods?saved=yes", methods_page)


@router.get("/lims")
def lims_page(visit: InCharge) -> Response:
    keywords = visit.site.station.lab.settings.lims.density_keywords.items()
    return page(
        visit, "lims.html", delimiters=_DELIMITERS, keywords=" ".join(map("=".join, keywords))
    )


@router.post("/lims")
def save_lims(visit: InCharge) -> Response:
    def act() -> None:
        folder = text.optional(visit["outbox"].strip().strip('"'), "The folder")
        if folder and folder != visit.lab.settings.lims.outbox:
            outbox.require_a_folder(visit.lab, folder)
        pairs = (each.partition("=") for each in visit["density_keywords"].split())
        marks = {word: mark for mark, word in _DELIMITERS.items()}
        values = {
            **{key: visit.given(key) for key in ("layout", "unit", "decimal_mark", "encoding")},
            "outbox": folder,
            "columns": tuple(visit["columns"].replace(",", " ").split()) or None,
            "delimiter": marks.get(visit["delimiter"], visit.given("delimiter")),
            "density_keywords": {at_c: keyword for at_c, _, keyword in pairs} or None,
            "uncertainty_keyword": visit["uncertainty_keyword"].strip(),
        }
        save(visit, {("lims", key): value for key, value in values.items() if key in visit.typed})
        visit.site.station.lab.settings.lims.make_outbox(visit.lab.folder)

    return submit(visit, act, "/lims?saved=yes", lims_page)


@router.get("/pycnometer")
def pycnometer_page(visit: InCharge) -> Response:
    with visit.lab.reading() as records:
        return page(visit, "pycnometer.html", pycnometers=register.listed(records, "pycnometer"))


@router.post("/pycnometer")
def add_pycnometer(visit: InCharge) -> Response:
    return submit(visit, lambda: register_typed(visit), "/pycnometer", pycnometer_page)
