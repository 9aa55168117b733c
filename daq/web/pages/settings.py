"""The lab's own settings. The set-up of a new lab is the same pages, one after another."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from fastapi import APIRouter
from starlette.responses import RedirectResponse, Response

from daq.audit import confirmation
from daq.equipment import register
from daq.lab import editing, live, location, logo, text
from daq.lab.errors import NotFound, Refused
from daq.lab.folder_warnings import backup_warning, storage_warning
from daq.lab.settings import Backups, MethodSettings, Mistaken, ProcedureSettings
from daq.lims import outbox
from daq.procedures import METHODS
from daq.web.downloads import shown
from daq.web.pages.equipment import register_typed
from daq.web.request_context import InCharge, RequestContext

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
    "folder": "Backup folder",
    "every_hours": "Backup interval (hours)",
    "keep": "Number of backups to keep",
}
_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_CHANGES_SHOWN = 10


def area_of(context: RequestContext) -> str:
    return next(area for area in AREAS if context.request.scope["path"].startswith(area))


def page(context: RequestContext, template: str, /, **values: Any) -> Response:
    settings = context.site.station.lab.settings
    shared = {"area": area_of(context), "settings": settings, "seen": editing.digest(settings)}
    return context.page(f"settings/{template}", **shared, **values)


def save(context: RequestContext, changes: editing.Changes) -> None:
    try:
        context.site.station.change(
            lambda: editing.change(context.lab, changes, context.given("seen"))
        )
    except Mistaken as error:
        keys = {place.rpartition(".")[2]: why for place, why in error.mistakes.items()}
        if context.site.station.trouble or keys.keys() - _LABELS.keys():
            raise
        raise Refused(
            " ".join(
                f"{_LABELS[key]}: {why}{'.' * (why[-1] not in '.?')}" for key, why in keys.items()
            )
        ) from None


def submit(
    context: RequestContext,
    act: Callable[[], object],
    then: str,
    form: Callable[[RequestContext], Response],
) -> Response:
    def act_and_go_on() -> str:
        act()
        return area_of(context) + then

    return context.submit(act_and_go_on, lambda: form(context))


def _as_text(value: object) -> str:
    """Format a stored value for a form field. A number keeps every digit, with no exponent."""
    if isinstance(value, float):
        return f"{Decimal(repr(value)):f}".removesuffix(".0")
    return "" if value is None else str(value)


def _texts(section: Mapping[str, object]) -> dict[str, str]:
    return {key: _as_text(value) for key, value in section.items()}


def _edited(context: RequestContext, displayed: Mapping[str, str]) -> list[str]:
    """Return the submitted fields that differ from what the form displayed.

    Only these are parsed and saved, because parsing may round, trim or reject a stored value.
    """

    def as_submitted(key: str, value: str) -> str:
        # A browser removes line breaks from a one-line field, and sends CR LF from a text area.
        value = re.sub("\r\n?", "\n", value).replace("\0", "\ufffd")
        return value if key == "address" else value.replace("\n", "")

    return [
        key
        for key, value in displayed.items()
        if key in context.typed and as_submitted(key, context[key]) != as_submitted(key, value)
    ]


def _number(context: RequestContext, key: str) -> float | None:
    value = context.number(key, _LABELS.get(key, key))
    return None if value is None else int(value) if value % 1 == 0 else float(value)


def _folder(context: RequestContext, key: str) -> str | None:
    """Read a folder field. Windows Explorer copies a path with quotation marks around it."""
    return text.optional(context[key].strip().strip('"'), "The folder")


@router.get("")
def first(context: InCharge) -> Response:
    return RedirectResponse(f"{area_of(context)}/lab", 303)


@router.get("/lab")
def lab_page(context: InCharge) -> Response:
    with context.lab.reading() as records:
        return page(context, "lab.html", changes=editing.history(records)[:_CHANGES_SHOWN])


@router.post("/lab")
def save_lab(context: InCharge) -> Response:
    def act() -> None:
        letterhead = context.lab.settings.lab
        edited = _edited(context, _texts(letterhead.model_dump()))
        changes: dict[editing.Place, object] = {}
        if "name" in edited or not letterhead.name:
            changes["lab", "name"] = text.name(context["name"], "The lab's name")
        if "address" in edited:
            lines = (text.optional(each, "The address") for each in context["address"].splitlines())
            changes["lab", "address"] = "\n".join(filter(None, lines)) or None
        if context.upload:
            changes["lab", "logo"] = logo.keep(context.lab.folder, context.upload.content)
        elif context["no_logo"]:
            changes["lab", "logo"] = None
        save(context, changes)

    return submit(
        context, act, "/people" if area_of(context) == "/setup" else "/lab?saved=yes", lab_page
    )


@router.get("/logo")
def logo_file(context: InCharge) -> Response:
    path = context.lab.folder / (context.lab.settings.lab.logo or "")
    if path.is_file() and path.stat().st_size <= logo.LARGEST_BYTES:
        content = path.read_bytes()
        if suffix := logo.suffix_of(content):
            return shown(suffix, content)
    raise NotFound("The lab has no logo that can be shown.")


@router.get("/limits")
def limits_page(context: InCharge) -> Response:
    now = context.site.station.lab.settings.procedure
    limits = [
        (key, _LABELS.get(key, key.replace("_", " ")), _as_text(getattr(now, key)), field.default)
        for key, field in ProcedureSettings.model_fields.items()
    ]
    return page(context, "limits.html", limits=limits)


@router.post("/limits")
def save_limits(context: InCharge) -> Response:
    def act() -> None:
        edited = _edited(context, _texts(context.lab.settings.procedure.model_dump()))
        save(context, {("procedure", key): _number(context, key) for key in edited})

    return submit(context, act, "/limits?saved=yes", limits_page)


def _method_fields(context: RequestContext, kind: str) -> dict[str, str]:
    stored = context.site.station.lab.settings.model_dump()["methods"]
    return _texts(stored.get(kind) or MethodSettings().model_dump())


@router.get("/methods")
def methods_page(context: InCharge) -> Response:
    methods = [(each, _method_fields(context, each.kind)) for each in METHODS if each.terms]
    return page(context, "methods.html", methods=methods)


@router.post("/methods")
def save_method(context: InCharge) -> Response:
    def value_of(key: str) -> object:
        return context.given(key) if key == "standard" else _number(context, key)

    def act() -> None:
        edited = _edited(context, _method_fields(context, context["part"]))
        save(context, {("methods", context["part"], key): value_of(key) for key in edited})

    return submit(context, act, "/methods?saved=yes", methods_page)


def _lims_fields(context: RequestContext) -> dict[str, str]:
    lims = context.site.station.lab.settings.lims
    return _texts(lims.model_dump(exclude={"headings"})) | {
        "columns": " ".join(lims.columns),
        "delimiter": _DELIMITERS[lims.delimiter],
        "density_keywords": " ".join(map("=".join, lims.density_keywords.items())),
    }


@router.get("/lims")
def lims_page(context: InCharge) -> Response:
    return page(context, "lims.html", delimiters=_DELIMITERS, now=_lims_fields(context))


@router.post("/lims")
def save_lims(context: InCharge) -> Response:
    def act() -> None:
        edited = _edited(context, _lims_fields(context))
        folder = _folder(context, "outbox") if "outbox" in edited else None
        if folder:
            outbox.require_a_folder(context.lab, folder)
        pairs = (each.partition("=") for each in context["density_keywords"].split())
        marks = {word: mark for mark, word in _DELIMITERS.items()}
        values = {
            **{key: context.given(key) for key in ("layout", "unit", "decimal_mark", "encoding")},
            "outbox": folder,
            "columns": tuple(context["columns"].replace(",", " ").split()) or None,
            "delimiter": marks.get(context["delimiter"], context.given("delimiter")),
            "density_keywords": {at_c: keyword for at_c, _, keyword in pairs} or None,
            "uncertainty_keyword": context["uncertainty_keyword"].strip(),
        }
        save(context, {("lims", key): values[key] for key in edited})
        context.site.station.lab.settings.lims.make_outbox(context.lab.folder)

    return submit(context, act, "/lims?saved=yes", lims_page)


def _backup_fields(context: RequestContext) -> dict[str, str]:
    return _texts(context.site.station.lab.settings.backups.model_dump())


@router.get("/folders")
def folders_page(context: InCharge) -> Response:
    with context.lab.reading() as records:
        backup_problem = backup_warning(context.lab, records)
    return page(
        context,
        "folders.html",
        now=_backup_fields(context),
        defaults=_texts(Backups().model_dump()),
        labels=_LABELS,
        location=location.describe(context.lab.folder),
        location_change=live.location_change(context.lab),
        outside_folders=live.outside_folders(context.lab.folder, context.lab.settings),
        consequences=confirmation.CONSEQUENCES,
        storage_warning=storage_warning(context.lab),
        backup_problem=backup_problem,
    )


@router.post("/folders")
def save_backups(context: InCharge) -> Response:
    def value_of(key: str) -> object:
        return _folder(context, key) if key == "folder" else _number(context, key)

    def act() -> None:
        edited = _edited(context, _backup_fields(context))
        save(context, {("backups", key): value_of(key) for key in edited})

    return submit(context, act, "/folders?saved=yes", folders_page)


@router.post("/folders/confirm")
def confirm_live(context: InCharge) -> Response:
    def act() -> None:
        with context.signing():
            confirmation.confirm_live(context.lab, context.reviewer(context["password"]))

    return submit(context, act, "/folders?saved=yes", folders_page)


@router.get("/pycnometer")
def pycnometer_page(context: InCharge) -> Response:
    with context.lab.reading() as records:
        return page(context, "pycnometer.html", pycnometers=register.listed(records, "pycnometer"))


@router.post("/pycnometer")
def add_pycnometer(context: InCharge) -> Response:
    return submit(context, lambda: register_typed(context), "/pycnometer", pycnometer_page)
