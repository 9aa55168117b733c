"""The settings pages. The setup of a new laboratory shows the same pages in sequence."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from fastapi import APIRouter
from starlette.responses import RedirectResponse, Response

from daq.audit import confirmation
from daq.equipment import register
from daq.lab import live, location, logo, settings_editor, text
from daq.lab.errors import InvalidFields, NotFound, Refused
from daq.lab.folder_warnings import backup_warning, storage_warning
from daq.lab.lims_settings import keyword_problem
from daq.lab.settings import (
    SECTION_MODELS,
    BackupSettings,
    MethodSettings,
    ProcedureSettings,
    setting_title,
)
from daq.lab.settings_file import InvalidSettings
from daq.lims import outbox
from daq.messages import Message
from daq.procedures import METHODS
from daq.web.downloads import inline_file
from daq.web.pages.equipment import read_equipment_form
from daq.web.request_context import LoggedInAdministrator, RequestContext

router = APIRouter()

AREAS = ("/settings", "/setup")
# For a problem with a combination of settings.
_TABLE_LABELS = {"lims": "LIMS settings", "methods": "Method settings"}
_DELIMITER_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_CHANGES_SHOWN = 10
_TEXT_AREAS = ("address", "statements")


def settings_area(context: RequestContext) -> str:
    """Return the first part of the request's path: /settings or /setup."""
    return next(area for area in AREAS if context.request.scope["path"].startswith(area))


def render_settings_page(context: RequestContext, template: str, /, **values: Any) -> Response:
    """Render a settings template with the current settings and their digest."""
    settings = context.app_state.instruments.lab.settings
    shared = {
        "area": settings_area(context),
        "settings": settings,
        "setting": {section: model.model_fields for section, model in SECTION_MODELS.items()},
        "seen": settings_editor.settings_digest(settings),
    }
    return context.page(f"settings/{template}", **shared, **values)


def save_settings(context: RequestContext, changes: settings_editor.Changes) -> None:
    """Save changes to lab.toml and apply them. An invalid value is reported under its label."""
    try:
        context.app_state.instruments.change_settings(
            lambda: settings_editor.change_settings(context.lab, changes, context.optional("seen"))
        )
    except InvalidSettings as error:
        labels = [
            setting_title(setting) or _TABLE_LABELS.get(setting.partition(".")[0])
            for setting in error.problems
        ]
        if context.app_state.instruments.settings_error or not all(labels):
            raise  # the problem is in the file, not in this form
        messages = {
            setting.rpartition(".")[2]: Message("{label}: {problem}", label=label, problem=problem)
            for label, (setting, problem) in zip(labels, error.problems.items(), strict=True)
        }
        raise InvalidFields(messages) from None


def submit_settings_form(
    context: RequestContext,
    save: Callable[[], object],
    next_page: str,
    form_page: Callable[[RequestContext], Response],
    saved: str = "The settings were saved, and apply from now on.",
) -> Response:
    """Save a form and go to `next_page` in the same area, or show the form with the error."""

    def save_and_continue() -> str:
        save()
        return settings_area(context) + next_page

    return context.submit(save_and_continue, lambda: form_page(context), saved)


def _as_text(value: object) -> str:
    """Format a stored value for a form field. A number keeps every digit, with no exponent."""
    if isinstance(value, float):
        return f"{Decimal(repr(value)):f}".removesuffix(".0")
    return "" if value is None else str(value)


def _as_texts(section: Mapping[str, object]) -> dict[str, str]:
    return {key: _as_text(value) for key, value in section.items()}


def _edited_fields(context: RequestContext, displayed: Mapping[str, str]) -> list[str]:
    """Return the submitted fields that differ from what the form displayed.

    Only these are parsed and saved, because parsing may round, trim or reject a stored value.
    """

    def as_submitted(key: str, value: str) -> str:
        # A browser removes line breaks from a one-line field, and sends CR LF from a text area.
        value = re.sub("\r\n?", "\n", value).replace("\0", "\ufffd")
        return value if key in _TEXT_AREAS else value.replace("\n", "")

    return [
        key
        for key, value in displayed.items()
        if key in context.fields and as_submitted(key, context[key]) != as_submitted(key, value)
    ]


def _read_lines(context: RequestContext, key: str, what: str) -> str | None:
    lines = (text.parse_optional(line, what) for line in context[key].splitlines())
    return "\n".join(filter(None, lines)) or None


def _read_number(context: RequestContext, section: str, key: str) -> float | None:
    value = context.number(key, str(SECTION_MODELS[section].model_fields[key].title))
    return None if value is None else int(value) if value % 1 == 0 else float(value)


def _read_folder(context: RequestContext, key: str) -> str | None:
    """Read a folder field. Windows Explorer copies a path with quotation marks around it."""
    return text.parse_optional(context[key].strip().strip('"'), "The folder")


@router.get("")
def open_first_page(context: LoggedInAdministrator) -> Response:
    """Redirect to the first settings page."""
    return RedirectResponse(f"{settings_area(context)}/lab", 303)


@router.get("/lab")
def lab_page(context: LoggedInAdministrator) -> Response:
    """Show the laboratory's name, address and logo, and the latest changes to the settings."""
    with context.lab.reading() as records:
        return render_settings_page(
            context, "lab.html", changes=settings_editor.settings_history(records)[:_CHANGES_SHOWN]
        )


@router.post("/lab")
def save_lab(context: LoggedInAdministrator) -> Response:
    """Save the laboratory's name, address and logo."""

    def save() -> None:
        letterhead = context.lab.settings.lab
        edited = _edited_fields(context, _as_texts(letterhead.model_dump()))
        changes: dict[settings_editor.SettingPath, object] = {}
        if "name" in edited or not letterhead.name:
            changes["lab", "name"] = text.parse_name(context["name"], "The laboratory name")
        if "address" in edited:
            changes["lab", "address"] = _read_lines(context, "address", "The address")
        if "accreditation" in edited:
            accreditation = text.parse_optional(
                context["accreditation"], "The accreditation number"
            )
            changes["lab", "accreditation"] = accreditation
        if context.upload:
            changes["lab", "logo"] = logo.save_logo(context.lab.folder, context.upload.content)
        elif context["no_logo"]:
            changes["lab", "logo"] = None
        save_settings(context, changes)

    return submit_settings_form(
        context,
        save,
        "/people" if settings_area(context) == "/setup" else "/lab",
        lab_page,
    )


@router.get("/logo")
def logo_file(context: LoggedInAdministrator) -> Response:
    """Return the logo image, if the configured file is an image."""
    path = context.lab.folder / (context.lab.settings.lab.logo or "")
    if path.is_file() and path.stat().st_size <= logo.MAX_LOGO_BYTES:
        content = path.read_bytes()
        if suffix := logo.image_suffix(content):
            return inline_file(suffix, content)
    raise NotFound("The laboratory has no logo that can be shown.")


def _certificate_fields(context: RequestContext) -> dict[str, str]:
    options = context.app_state.instruments.lab.settings.certificates
    return _as_texts(options.model_dump(include={"unit", "base_temperature", "statements"})) | {
        "sampled_by_laboratory": "yes" if options.sampled_by_laboratory else "no"
    }


@router.get("/certificates")
def certificates_page(context: LoggedInAdministrator) -> Response:
    """Show the settings for the presentation of test certificates."""
    return render_settings_page(context, "certificates.html", now=_certificate_fields(context))


@router.post("/certificates")
def save_certificates(context: LoggedInAdministrator) -> Response:
    """Save the edited settings for the presentation of test certificates."""

    def save() -> None:
        values = {
            "unit": context.optional("unit"),
            "base_temperature": context.optional("base_temperature"),
            "sampled_by_laboratory": context["sampled_by_laboratory"] == "yes",
        }
        edited = _edited_fields(context, _certificate_fields(context))
        if "statements" in edited:
            values["statements"] = _read_lines(context, "statements", "A statement")
        save_settings(context, {("certificates", key): values[key] for key in edited})

    return submit_settings_form(context, save, "/certificates", certificates_page)


def _report_limits(context: RequestContext) -> dict[str, str]:
    reports = context.app_state.instruments.lab.settings.reports
    return _as_texts(reports.model_dump(exclude={"second_review"}))


@router.get("/reports")
def reports_page(context: LoggedInAdministrator) -> Response:
    """Show the settings for the review and the checks of quantity reports."""
    return render_settings_page(context, "reports.html", limits=_report_limits(context))


@router.post("/reports")
def save_reports(context: LoggedInAdministrator) -> Response:
    """Save the edited settings of quantity reports. An empty field restores the default."""

    def save() -> None:
        edited = _edited_fields(context, _report_limits(context))
        limits: settings_editor.Changes = {
            ("reports", key): _read_number(context, "reports", key) for key in edited
        }
        save_settings(context, {**limits, **report_review_change(context)})

    return submit_settings_form(context, save, "/reports", reports_page)


def report_review_change(context: RequestContext) -> settings_editor.Changes:
    """Return the change to the second review of quantity reports, if the form made one."""
    displayed = {"report_review": "yes" if context.lab.settings.reports.second_review else "no"}
    if not _edited_fields(context, displayed):
        return {}
    return {("reports", "second_review"): context["report_review"] == "yes"}


@router.get("/limits")
def limits_page(context: LoggedInAdministrator) -> Response:
    """Show the waiting times and tolerances, each with its help text and default."""
    current = context.app_state.instruments.lab.settings.procedure
    limits = {
        key: (_as_text(getattr(current, key)), _as_text(field.default))
        for key, field in ProcedureSettings.model_fields.items()
    }
    return render_settings_page(context, "limits.html", limits=limits)


@router.post("/limits")
def save_limits(context: LoggedInAdministrator) -> Response:
    """Save the edited waiting times and tolerances. An empty field restores the default."""

    def save() -> None:
        edited = _edited_fields(context, _as_texts(context.lab.settings.procedure.model_dump()))
        save_settings(
            context, {("procedure", key): _read_number(context, "procedure", key) for key in edited}
        )

    return submit_settings_form(context, save, "/limits", limits_page)


def _method_fields(context: RequestContext, kind: str) -> dict[str, str]:
    stored = context.app_state.instruments.lab.settings.model_dump()["methods"]
    return _as_texts(stored.get(kind) or MethodSettings().model_dump())


@router.get("/methods")
def methods_page(context: LoggedInAdministrator) -> Response:
    """Show the standard, repeatability and reproducibility of each configurable method."""
    methods = [
        (procedure, _method_fields(context, procedure.kind))
        for procedure in METHODS
        if procedure.settings_table == procedure.kind
    ]
    return render_settings_page(context, "methods.html", methods=methods)


@router.post("/methods")
def save_method(context: LoggedInAdministrator) -> Response:
    """Save the edited settings of one method."""

    def value_of(key: str) -> object:
        return context.optional(key) if key == "standard" else _read_number(context, "methods", key)

    def save() -> None:
        edited = _edited_fields(context, _method_fields(context, context["part"]))
        save_settings(context, {("methods", context["part"], key): value_of(key) for key in edited})

    return submit_settings_form(context, save, "/methods", methods_page)


def _lims_fields(context: RequestContext) -> dict[str, str]:
    lims = context.app_state.instruments.lab.settings.lims
    return _as_texts(lims.model_dump(exclude={"headings"})) | {
        "columns": " ".join(lims.columns),
        "delimiter": _DELIMITER_NAMES[lims.delimiter],
        "density_keywords": " ".join(map("=".join, lims.density_keywords.items())),
    }


@router.get("/lims")
def lims_page(context: LoggedInAdministrator) -> Response:
    """Show the settings of the LIMS export."""
    return render_settings_page(
        context, "lims.html", delimiters=_DELIMITER_NAMES, now=_lims_fields(context)
    )


@router.post("/lims")
def save_lims(context: LoggedInAdministrator) -> Response:
    """Save the edited settings of the LIMS export."""

    def save() -> None:
        edited = _edited_fields(context, _lims_fields(context))
        folder = _read_folder(context, "outbox") if "outbox" in edited else None
        if folder:
            outbox.require_existing_folder(context.lab, folder)
        pairs = (pair.partition("=") for pair in context["density_keywords"].split())
        delimiters = {name: delimiter for delimiter, name in _DELIMITER_NAMES.items()}
        values = {
            **{
                key: context.optional(key) for key in ("layout", "unit", "decimal_mark", "encoding")
            },
            "outbox": folder,
            "columns": tuple(context["columns"].replace(",", " ").split()) or None,
            "delimiter": delimiters.get(context["delimiter"], context.optional("delimiter")),
            "density_keywords": {temperature_c: keyword for temperature_c, _, keyword in pairs}
            or None,
            "uncertainty_keyword": context["uncertainty_keyword"].strip(),
        }
        keywords = [pair.partition("=")[2] for pair in context["density_keywords"].split()]
        for key, entered in (
            ("density_keywords", keywords),
            ("uncertainty_keyword", [context["uncertainty_keyword"].strip()]),
        ):
            for problem in filter(None, map(keyword_problem, entered if key in edited else ())):
                raise Refused(problem).about_field(key)
        save_settings(context, {("lims", key): values[key] for key in edited})
        context.app_state.instruments.lab.settings.lims.make_outbox(context.lab.folder)

    return submit_settings_form(context, save, "/lims", lims_page)


def _backup_fields(context: RequestContext) -> dict[str, str]:
    return _as_texts(context.app_state.instruments.lab.settings.backups.model_dump())


@router.get("/folders")
def folders_page(context: LoggedInAdministrator) -> Response:
    """Show the lab folder's location and the backup settings, with any warnings."""
    with context.lab.reading() as records:
        backup_problem = backup_warning(context.lab, records)
    return render_settings_page(
        context,
        "folders.html",
        now=_backup_fields(context),
        defaults=_as_texts(BackupSettings().model_dump()),
        location=location.describe_location(context.lab.folder),
        location_change=live.location_change(context.lab),
        outside_folders=live.outside_folders(context.lab.folder, context.lab.settings),
        consequences=confirmation.CONSEQUENCES,
        storage_warning=storage_warning(context.lab),
        backup_problem=backup_problem,
    )


@router.post("/folders")
def save_backups(context: LoggedInAdministrator) -> Response:
    """Save the edited backup settings."""

    def value_of(key: str) -> object:
        return (
            _read_folder(context, key) if key == "folder" else _read_number(context, "backups", key)
        )

    def save() -> None:
        edited = _edited_fields(context, _backup_fields(context))
        save_settings(context, {("backups", key): value_of(key) for key in edited})

    return submit_settings_form(context, save, "/folders", folders_page)


@router.post("/folders/confirm")
def confirm_live(context: LoggedInAdministrator) -> Response:
    """Confirm that this copied, moved or restored lab is the live lab."""

    def save() -> None:
        with context.signing():
            confirmation.confirm_live(context.lab, context.reviewer(context["password"]))

    return submit_settings_form(
        context,
        save,
        "/folders",
        folders_page,
        "This copy of the lab folder is now the live lab (the copy that is used for real work).",
    )


@router.get("/pycnometer")
def pycnometer_page(context: LoggedInAdministrator) -> Response:
    """Show the last step of the setup, which registers the first pycnometers."""
    with context.lab.reading() as records:
        return render_settings_page(
            context, "pycnometer.html", pycnometers=register.list_equipment(records, "pycnometer")
        )


@router.post("/pycnometer")
def add_pycnometer(context: LoggedInAdministrator) -> Response:
    """Register a pycnometer during the setup."""

    def save() -> None:
        with context.lab.writing() as ledger:
            register.add_requested_equipment(ledger, read_equipment_form(context))

    return submit_settings_form(
        context, save, "/pycnometer", pycnometer_page, "The pycnometer was registered."
    )
