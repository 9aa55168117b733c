"""The API routes of the equipment register."""

from functools import partial
from typing import Annotated

from fastapi import Depends, Query
from pydantic import Field

from daq.audit.impact import ChangeResult, Impact, apply_change, impact_view
from daq.documents.certificates.status_changes import Change
from daq.engine import equipment_changes
from daq.equipment import certification, register
from daq.equipment.requests import (
    AddEquipmentRequest,
    CertifyEquipmentRequest,
    CorrectEquipmentRequest,
    RenameEquipmentRequest,
    RestoreEntryRequest,
    RetractEntryRequest,
    WithdrawEquipmentRequest,
)
from daq.findings.equipment_views import EquipmentView, equipment_view
from daq.lab.requests import ChangeRequest, Day, Name, PasswordRequest, ReasonRequest
from daq.spreadsheets.requests import File
from daq.web.api import responses
from daq.web.api.uploads import UploadParser
from daq.web.request_context import Analyst, RequestContext

router = responses.strict_router()


class CertifyEquipmentForm(CertifyEquipmentRequest):
    """A calibration certificate with its scan."""

    file: File | None = Field(None, description="A scan of the certificate, which is stored")


class RestoreEntryBody(RestoreEntryRequest, PasswordRequest):
    """The calibration certificate entry to make valid again."""


class WithdrawEquipmentBody(WithdrawEquipmentRequest, PasswordRequest):
    """Why equipment is taken out of service, and what happens to its results."""


class UndoWithdrawalBody(ChangeRequest, PasswordRequest):
    """Why the last withdrawal was a mistake."""


class ChangedEquipment(EquipmentView):
    """Equipment after a change. `reached` lists the records that the change affected."""

    reached: ChangeResult


class EntryPreview(ChangeResult):
    """`preview` names the entry that would change, and the entry that would then be in force."""

    preview: list[str]


_CERTIFICATE_BODY = UploadParser(CertifyEquipmentForm, CertifyEquipmentRequest)


@router.post("/equipment", status_code=201)
def add_equipment(context: Analyst, body: AddEquipmentRequest) -> EquipmentView:
    """Register equipment. `similar_names` in the response warns of a near-duplicate."""
    with context.lab.writing() as ledger:
        register.add_requested_equipment(ledger, body)
    return show_equipment(context, body.name)


@router.get("/equipment/{name:path}")
def show_equipment(context: Analyst, name: Name) -> EquipmentView:
    """Return one item of equipment, with its status and its calibration certificates."""
    with context.lab.reading() as records:
        return equipment_view(
            records, register.find_equipment(records, name), context.lab.settings.procedure
        )


@router.post("/equipment/{name:path}/certify", openapi_extra=_CERTIFICATE_BODY.openapi_body)
def certify(
    context: Analyst,
    name: Name,
    body: Annotated[CertifyEquipmentRequest, Depends(_CERTIFICATE_BODY)],
    dry_run: Annotated[
        bool, Query(description="List the affected records, and change nothing")
    ] = False,
) -> ChangedEquipment | ChangeResult:
    """Record a calibration certificate. Its corrections apply to later readings."""
    scan = body.file if isinstance(body, CertifyEquipmentForm) else None
    certificate = body.to_certificate((scan.name, scan.content) if scan else None)
    change = partial(equipment_changes.certify_equipment, name=name, certificate=certificate)
    changed = apply_change(context.lab, change, dry_run=dry_run)
    return changed if dry_run else {**show_equipment(context, name), "reached": changed}


@router.post("/equipment/{name:path}/correct")
def correct_particulars(
    context: Analyst, name: Name, body: CorrectEquipmentRequest
) -> ChangedEquipment | ChangeResult:
    """Correct the details of equipment. Its calibrations and checks are recalculated."""
    change = partial(equipment_changes.correct_equipment, name=name, request=body)
    return _apply_change(context, name, change, body)


@router.post("/equipment/{name:path}/retract")
def retract(
    context: Analyst, name: Name, body: RetractEntryRequest
) -> ChangedEquipment | EntryPreview:
    """Mark a calibration certificate as entered in error. `restore` undoes this."""
    with context.lab.reading() as records:
        row = equipment_changes.find_entry_to_retract(records, name, body)
        preview = certification.preview_entry_change(records, row)
    change = partial(equipment_changes.retract_entry, name=name, request=body)
    changed = apply_change(context.lab, change, dry_run=body.dry_run)
    return _entry_response(context, name, changed, preview)


@router.post("/equipment/{name:path}/restore")
def restore_certificate(
    context: Analyst, name: Name, body: RestoreEntryBody
) -> ChangedEquipment | EntryPreview:
    """Undo `retract`. A reviewer's password is required if a test certificate is affected."""
    with context.lab.reading() as records:
        row = equipment_changes.find_entry_to_restore(records, name, body)
        preview = certification.preview_entry_change(records, row)
    change = partial(equipment_changes.restore_entry, name=name, request=body)
    changed = apply_change(context.lab, change, dry_run=True, reviewed=True)
    if not body.dry_run:
        reviewed = bool(changed["certificates"])
        changed = context.change(change, body.password, dry_run=False, reviewed=reviewed)
    return _entry_response(context, name, changed, preview)


def _entry_response(
    context: RequestContext, name: str, changed: ChangeResult, preview: list[str]
) -> ChangedEquipment | EntryPreview:
    if changed["dry_run"]:
        return {**changed, "preview": preview}
    return {**show_equipment(context, name), "reached": changed}


@router.post("/equipment/{name:path}/rename")
def rename_equipment(context: Analyst, name: Name, body: RenameEquipmentRequest) -> EquipmentView:
    """Rename equipment. No result changes, and the former name still refers to the equipment."""
    with context.lab.writing() as ledger:
        register.rename_equipment(ledger, name, body)
    return show_equipment(context, name)


@router.post("/equipment/{name:path}/withdraw")
def withdraw_equipment(
    context: Analyst, name: Name, body: WithdrawEquipmentBody
) -> ChangedEquipment | ChangeResult:
    """Take equipment out of service. Invalidating its results requires a reviewer's password."""
    change = partial(equipment_changes.withdraw_equipment, name=name, request=body)
    return _apply_change(context, name, change, body, body.password if body.void_since else None)


@router.post("/equipment/{name:path}/undo")
def undo(context: Analyst, name: Name, body: UndoWithdrawalBody) -> ChangedEquipment | ChangeResult:
    """Mark the last withdrawal as entered in error. This requires a reviewer's password."""
    change = partial(equipment_changes.undo_withdrawal, name=name, request=body)
    return _apply_change(context, name, change, body, body.password)


@router.post("/equipment/{name:path}/reinstate")
def reinstate_equipment(context: Analyst, name: Name, body: ReasonRequest) -> EquipmentView:
    """Return equipment to service. Invalidated results remain invalid."""
    with context.lab.writing() as ledger:
        register.return_to_service(ledger, name, body)
    return show_equipment(context, name)


@router.get("/impacts/{name:path}")
def show_impact(
    context: Analyst, name: Name, since: Day | None = None, vessel: Name | None = None
) -> Impact:
    """List the results, test certificates and quantities that depend on equipment or a tank."""
    with context.lab.reading() as records:
        return impact_view(context.lab, records, name, since, vessel=vessel)


def _apply_change(
    context: RequestContext,
    name: str,
    change: Change,
    body: ChangeRequest,
    password: str | None = None,
) -> ChangedEquipment | ChangeResult:
    """Make or preview a change. `password` is None if the change needs no reviewer."""
    reviewed = password is not None
    changed = context.change(change, password or "", dry_run=body.dry_run, reviewed=reviewed)
    return changed if body.dry_run else {**show_equipment(context, name), "reached": changed}
