"""Web routes that show, register and change equipment."""

from hashlib import sha256

from fastapi import APIRouter
from starlette.responses import Response

from daq.audit.impact import impact_view
from daq.documents.certificates.status_changes import Change
from daq.engine import equipment_changes
from daq.engine.search import load_run
from daq.equipment import certification, register
from daq.equipment.kinds import KINDS
from daq.equipment.requests import (
    AddEquipmentRequest,
    CertifyEquipmentRequest,
    CorrectEquipmentRequest,
    EquipmentDetails,
    RenameEquipmentRequest,
    RestoreEntryRequest,
    RetractEntryRequest,
    WithdrawEquipmentRequest,
)
from daq.findings.equipment_views import equipment_view, list_equipment_views
from daq.findings.run_views import result_view
from daq.lab.errors import Conflict, Refused
from daq.lab.requests import ChangeRequest, ReasonRequest
from daq.procedures import calibration_lines, fixed_volume_steps
from daq.quality.charts import CHARTED_KINDS, control_charts
from daq.runs.run import Run
from daq.web import links
from daq.web.request_context import Analyst, ConfirmationPage, RequestContext
from db.ledger import Ledger

router = APIRouter()


@router.get("/equipment")
def equipment_list_page(context: Analyst) -> Response:
    """Show all equipment, and the form that registers the selected kind."""
    kind = context["kind"] if context["kind"] in KINDS else next(iter(KINDS))
    with context.lab.reading() as records:
        items = list_equipment_views(records, context.lab.settings.procedure)
    return context.page("equipment.html", items=items, kinds=list(KINDS), kind=kind)


@router.post("/equipment/add")
def add_equipment(context: Analyst) -> Response:
    """Register equipment, after a confirmation if its name looks like another."""

    def change(ledger: Ledger) -> None:
        register.add_requested_equipment(ledger, read_equipment_form(context))

    def describe() -> list[str]:
        with context.lab.reading() as records:
            return list(filter(None, [register.lookalike_warning(records, context["name"])]))

    return context.submit_change(
        change,
        lambda: _equipment_address(context),
        lambda: equipment_list_page(context),
        "The equipment was registered.",
        confirmation=ConfirmationPage("Register equipment", "/equipment", describe),
    )


def read_equipment_form(context: RequestContext) -> AddEquipmentRequest:
    """Read the registration form, which sends a scale even for a fixed-volume pycnometer."""
    has_scale = context["kind"] == "pycnometer" and not context.optional("glass")
    form_fields = {"scale_min": "lowest", "scale_max": "highest", "division": "division"}
    scale = {
        key: context.optional(name) if has_scale else None for key, name in form_fields.items()
    }
    return context.form(AddEquipmentRequest, **scale)


def _equipment_address(context: RequestContext) -> str:
    """Return the address of the item's page, under the item's current name."""
    with context.lab.reading() as records:
        return links.item(register.find_equipment(records, context["name"]).name)


@router.get("/equipment/item")
def equipment_page(context: Analyst) -> Response:
    """Show one item of equipment, with its calibrations and control charts."""
    with context.lab.reading() as records:
        item = register.find_equipment(records, context["name"])
        results = [
            *calibration_lines.list_lines(records, item),
            *fixed_volume_steps.volumes_of(records, item),
        ]
        runs = [load_run(records, result.run_id) for result in results[::-1]]
        return context.page(
            "item.html",
            item=equipment_view(records, item, context.lab.settings.procedure),
            calibrations=[result_view(records, run) for run in runs],
            latest=runs[0].report(records) if runs else None,
            registered=item,
            scans=[entry.file_id for entry in certification.all_entries(records, item)],
            seen=len(records.revisions_of(item)),
            was_withdrawn=any(
                not change.in_service for change in register.service_changes(records, item)
            ),
            charts=control_charts(records, item.name) if item.kind in CHARTED_KINDS else [],
        )


@router.post("/equipment/certify")
def certify_equipment(context: Analyst) -> Response:
    """Record a calibration certificate. The server keeps its scan during a confirmation."""
    if context.upload:
        context.fields["kept"] = sha256(repr(context.upload).encode()).hexdigest()
        context.app_state.uploads.get_or_store(context["kept"], context.upload)
    upload = context.app_state.uploads.get(context["kept"])

    def change(ledger: Ledger) -> list[Run]:
        request = context.form(
            CertifyEquipmentRequest,
            corrections=[line for line in context["corrections"].splitlines() if line.strip()],
            expanded_uncertainty=context.optional("uncertainty"),
            coverage_factor=context["coverage_factor"],  # an empty field must not mean 2
        )
        if context["kept"] and upload is None:
            raise Refused(
                "The scan is no longer available. Select the file with the scanned calibration "
                "certificate again."
            )
        scan = (upload.name, upload.content) if upload else None
        certificate = request.to_certificate(scan)
        return equipment_changes.certify_equipment(ledger, context["name"], certificate)

    return _submit_change(context, change, "The calibration certificate was recorded.")


@router.post("/equipment/retract")
def retract_entry(context: Analyst) -> Response:
    """Mark a calibration certificate entry as entered in error, after a preview."""
    name = context["name"]

    def request() -> RetractEntryRequest:
        return context.form(RetractEntryRequest, entry=_entry_number(context))

    def describe() -> list[str]:
        with context.lab.reading() as records:
            row = equipment_changes.find_entry_to_retract(records, name, request())
            return certification.preview_entry_change(records, row)

    return _submit_change(
        context,
        lambda ledger: equipment_changes.retract_entry(ledger, name, request()),
        "The calibration certificate was marked as “entered in error”.",
        confirmation=ConfirmationPage("Mark entry as entered in error", links.item(name), describe),
    )


@router.post("/equipment/restore")
def restore_entry(context: Analyst) -> Response:
    """Make a retracted calibration certificate entry valid again, after a preview."""
    name = context["name"]

    def request() -> RestoreEntryRequest:
        return context.form(RestoreEntryRequest, entry=_entry_number(context))

    def describe() -> list[str]:
        with context.lab.reading() as records:
            row = equipment_changes.find_entry_to_restore(records, name, request())
            return certification.preview_entry_change(records, row)

    return _submit_change(
        context,
        lambda ledger: equipment_changes.restore_entry(ledger, name, request()),
        "The calibration certificate was restored, and is no longer marked as “entered in error”.",
        confirmation=ConfirmationPage(
            "Restore entry", links.item(name), describe, may_validate=True
        ),
    )


def _entry_number(context: RequestContext) -> int:
    return context.integer("certificate", "The entry number")


@router.post("/equipment/rename")
def rename_equipment(context: Analyst) -> Response:
    """Rename equipment, and show its page under the new name."""

    def save() -> str:
        request = context.form(RenameEquipmentRequest, name=context["new_name"])
        with context.lab.writing() as ledger:
            register.rename_equipment(ledger, context["name"], request)
        return _equipment_address(context)

    return context.submit(save, lambda: equipment_page(context), "The equipment was renamed.")


@router.post("/equipment/correct")
def correct_equipment(context: Analyst) -> Response:
    """Correct the details of equipment, unless another user has changed them meanwhile."""

    def change(ledger: Ledger) -> list[Run] | None:
        item = register.find_equipment(ledger, context["name"])
        if context.optional("seen") not in (None, str(len(ledger.revisions_of(item)))):
            raise Conflict(
                "Another user has edited the details of {item} since you opened this page. Check "
                "the current details, and enter your correction again.",
                item=item.name,
            )
        # An empty field is passed on, because it removes the detail.
        details = {name: context.fields.get(name) for name in EquipmentDetails.model_fields}
        request = context.form(CorrectEquipmentRequest, **details)
        return equipment_changes.correct_equipment(ledger, context["name"], request)

    with context.lab.reading() as records:
        item = register.equipment_named(records, context["name"])
    is_moved = item and item.location and context.optional("location") != item.location
    saved = "The details were corrected."
    if item and item.kind == "balance" and is_moved:
        saved += " If the balance was moved, level the balance and perform a balance check."
    return _submit_change(context, change, saved)


@router.post("/equipment/withdraw")
def withdraw_equipment(context: Analyst) -> Response:
    """Take equipment out of service. Only a reviewer can invalidate its results."""

    def change(ledger: Ledger) -> list[Run]:
        keep_results = bool(context["results_stand"])
        request = context.form(WithdrawEquipmentRequest, results_stand=keep_results)
        return equipment_changes.withdraw_equipment(ledger, context["name"], request)

    return _submit_change(
        context,
        change,
        "The equipment was taken out of service.",
        reviewed=bool(context.optional("void_since")),
    )


@router.post("/equipment/undo")
def undo_withdrawal(context: Analyst) -> Response:
    """Mark the last withdrawal as entered in error. This needs a reviewer."""

    def change(ledger: Ledger) -> list[Run]:
        request = context.form(ChangeRequest)
        return equipment_changes.undo_withdrawal(ledger, context["name"], request)

    return _submit_change(
        context,
        change,
        "The record that took this equipment out of service was cancelled, and is marked as "
        "“entered in error”.",
        reviewed=True,
    )


@router.post("/equipment/reinstate")
def reinstate_equipment(context: Analyst) -> Response:
    """Return equipment to service."""

    def change(ledger: Ledger) -> None:
        register.return_to_service(ledger, context["name"], context.form(ReasonRequest))

    return _submit_change(context, change, "The equipment was returned to service.")


def _submit_change(
    context: RequestContext,
    change: Change,
    saved: str,
    *,
    reviewed: bool = False,
    confirmation: ConfirmationPage | None = None,
) -> Response:
    return context.submit_change(
        change,
        lambda: _equipment_address(context),
        lambda: equipment_page(context),
        saved,
        reviewed=reviewed,
        confirmation=confirmation,
    )


@router.get("/equipment/impact")
def impact_page(context: Analyst) -> Response:
    """Show the results and documents that depend on an item of equipment."""
    with context.lab.reading() as records:
        impact = impact_view(
            context.lab,
            records,
            context["name"],
            context.date_field("since", "The start date"),
            vessel=context.optional("vessel"),
        )
    return context.page("impact.html", impact=impact)
