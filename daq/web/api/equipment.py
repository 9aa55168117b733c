"""The API of the equipment register."""

from functools import partial
from typing import Annotated

from fastapi import Depends
from pydantic import Field

from daq.audit.impact import Change, Changed, Impact, carry_out, impact_view
from daq.engine import equipment_changes
from daq.equipment import certification, register
from daq.equipment.kinds import KINDS
from daq.findings.equipment_views import EquipmentView, equipment_view
from daq.lab import requests, text
from daq.lab.requests import Count, Day, Detail, Empty, Flag, Line, Name, Number, RequestModel, has
from daq.methods.fixed_volume import GLASS_PER_C
from daq.web.api import answers
from daq.web.api.bodies import ChangeBody, ReasonBody, Signed
from daq.web.api.uploads import File, Takes
from daq.web.request_context import Analyst, RequestContext

router = answers.exact_router()


class _Particulars(RequestModel):
    model: Detail | None = Field(None, description="Its maker and model")
    serial_number: Detail | None = None
    location: Detail | None = None
    scale_min: Number | Empty | None = Field(None, description="Each arm's lowest mark; at first 0")
    scale_max: Number | Empty | None = Field(
        None, description="Each arm's highest mark; at first 8"
    )
    division: Number | Empty | None = Field(None, description="One small division; at first 0.1")
    nominal_g: Number | Empty | None = Field(None, description="A check weight's nominal mass")
    glass: Annotated[str, requests.one_of(GLASS_PER_C)] | None = Field(
        None, description="Only a fixed-volume pycnometer has this"
    )

    def particulars(self) -> register.Particulars:
        return register.Particulars.typed(self.model_dump())


def _of_kind(kind: str) -> requests.Schema:
    return has("kind", {"const": kind})


def _with_number(*keys: str) -> requests.Schema:
    return {"anyOf": [has(key, {"type": "string", "minLength": 1}) for key in keys]}


_SCALE = _with_number("scale_min", "scale_max", "division")


class EquipmentBody(_Particulars):
    """A pycnometer is bicapillary, unless it is given its `glass`."""

    model_config = requests.together(
        {"anyOf": [_of_kind("check-weight"), {"not": _with_number("nominal_g")}]},
        {"anyOf": [{"not": _of_kind("check-weight")}, _with_number("nominal_g")]},
        {"anyOf": [_of_kind("pycnometer"), {"not": {"anyOf": [has("glass"), _SCALE]}}]},
        requests.never_both(has("glass"), _SCALE),
    )

    name: Name
    kind: Annotated[str, requests.one_of(KINDS)]


class CertifyBody(RequestModel):
    """In g for a balance or a check weight, °C for a thermometer, and g/mL for the rest."""

    issuer: Line = Field(description="The laboratory that calibrated it")
    number: Line
    calibrated_on: Day
    due_on: Day = Field(description="The last day on which it holds")
    corrections: list[requests.CorrectionPoint] = Field(
        [], description="What to add at each reading, as in 0.8600=-0.0002"
    )
    expanded_uncertainty: Number | None = None
    coverage_factor: Number = Field("2", description="From 1 to 15")

    def certificate(self) -> certification.Certificate:
        uncertainty, scan = self.expanded_uncertainty, getattr(self, "file", None)
        return certification.Certificate(
            list(map(text.correction, self.corrections)),
            text.line(self.issuer, "The issuer"),
            text.line(self.number, "The certificate's number"),
            self.calibrated_on,
            self.due_on,
            None if uncertainty is None else text.number(uncertainty, "The uncertainty"),
            text.number(self.coverage_factor, "The coverage factor"),
            (scan.name, scan.content) if scan else None,
        )


class CertifyForm(CertifyBody):
    file: File | None = Field(None, description="A scan to keep")


class ParticularsBody(ChangeBody, _Particulars):
    """What is left out stays as it was, and an empty text takes it away."""

    model_config = requests.together(requests.any_of(*_Particulars.model_fields))


class RetractBody(ChangeBody):
    entry: Count | None = Field(None, description="The certificate's `entry`, which is unique")
    number: Detail | None = Field(None, description="The certificate's; none for bare corrections")
    last: Flag = Field(False, description="With `number`: the last such entry, not the first")


class RestoreBody(ChangeBody, Signed):
    entry: Count = Field(description="The `entry` of a certificate in `retracted`")


class RenameBody(ReasonBody):
    name: Name = Field(description="The new name")


class UndoBody(ChangeBody, Signed):
    pass


class WithdrawalBody(UndoBody):
    model_config = requests.together(
        requests.never_both(has("void_since"), has("results_stand", {"const": True}))
    )

    void_since: Day | None = Field(None, description="Its results from this day on are void")
    results_stand: Flag = Field(False, description="It was right until now")


class ChangedEquipment(EquipmentView):
    reached: Changed


class EntryPreview(Changed):
    """`preview` names the entry that would change, and the entry that would then be in force."""

    preview: list[str]


_CERTIFICATE = Takes(CertifyForm, CertifyBody)


@router.post("/equipment", status_code=201)
def add_equipment(context: Analyst, body: EquipmentBody) -> EquipmentView:
    """Register a piece of equipment. `similar_names` in the reply warns of a near-duplicate."""
    with context.lab.writing() as ledger:
        register.add_with(ledger, body.name, body.kind, body.particulars())
    return show_equipment(context, body.name)


@router.get("/equipment/{name:path}")
def show_equipment(context: Analyst, name: Name) -> EquipmentView:
    """One piece of equipment, with its certificates."""
    with context.lab.reading() as records:
        return equipment_view(records, register.find(records, name), context.lab.settings.procedure)


@router.post("/equipment/{name:path}/certify", openapi_extra=_CERTIFICATE.described)
def certify(
    context: Analyst, name: Name, body: Annotated[CertifyBody, Depends(_CERTIFICATE)]
) -> ChangedEquipment:
    """Record a calibration certificate. Its corrections apply from now on."""
    change = partial(equipment_changes.certify, name=name, given=body.certificate())
    changed = carry_out(context.lab, change)
    return {**show_equipment(context, name), "reached": changed}


@router.post("/equipment/{name:path}/correct")
def correct_particulars(
    context: Analyst, name: Name, body: ParticularsBody
) -> ChangedEquipment | Changed:
    """Correct its particulars. Calibrations and checks are worked out again."""
    given = body.particulars()
    change = partial(equipment_changes.correct, name=name, given=given, reason=body.reason)
    return _changed(context, name, change, body)


@router.post("/equipment/{name:path}/retract")
def retract(context: Analyst, name: Name, body: RetractBody) -> ChangedEquipment | EntryPreview:
    """Mark a calibration certificate as entered in error. `restore` undoes this."""
    with context.lab.reading() as records:
        item = register.find(records, name)
        row = certification.find(records, item, body.number, last=body.last, entry=body.entry)
        preview = certification.preview_change(records, row)
    change = partial(equipment_changes.retract, name=name, **body.model_dump(exclude={"dry_run"}))
    changed = carry_out(context.lab, change, dry_run=body.dry_run)
    return _entry_changed(context, name, changed, preview)


@router.post("/equipment/{name:path}/restore")
def restore_certificate(
    context: Analyst, name: Name, body: RestoreBody
) -> ChangedEquipment | EntryPreview:
    """Undo `retract`. A reviewer's password is required if a test certificate is affected."""
    with context.lab.reading() as records:
        row = certification.find_retracted(records, register.find(records, name), body.entry)
        preview = certification.preview_change(records, row)
    change = partial(equipment_changes.restore, name=name, entry=body.entry, reason=body.reason)
    changed = carry_out(context.lab, change, dry_run=True)
    if not body.dry_run:
        reviewed = bool(changed["certificates"])
        changed = context.change(change, body.password, dry_run=False, reviewed=reviewed)
    return _entry_changed(context, name, changed, preview)


def _entry_changed(
    context: RequestContext, name: str, changed: Changed, preview: list[str]
) -> ChangedEquipment | EntryPreview:
    if changed["dry_run"]:
        return {**changed, "preview": preview}
    return {**show_equipment(context, name), "reached": changed}


@router.post("/equipment/{name:path}/rename")
def rename_equipment(context: Analyst, name: Name, body: RenameBody) -> EquipmentView:
    """Rename equipment. No result changes, and the former name still refers to the equipment."""
    with context.lab.writing() as ledger:
        register.rename(ledger, register.find(ledger, name), body.name, body.reason)
    return show_equipment(context, name)


@router.post("/equipment/{name:path}/withdraw")
def withdraw_equipment(
    context: Analyst, name: Name, body: WithdrawalBody
) -> ChangedEquipment | Changed:
    """Take it out of service. To make its results void takes a reviewer's password."""
    given = body.model_dump(exclude={"dry_run", "password"})
    change = partial(equipment_changes.withdraw, name=name, **given)
    return _changed(context, name, change, body, body.password if body.void_since else None)


@router.post("/equipment/{name:path}/undo")
def undo(context: Analyst, name: Name, body: UndoBody) -> ChangedEquipment | Changed:
    """Strike out its last withdrawal, which was a mistake. It takes a reviewer's password."""
    change = partial(equipment_changes.undo_withdrawal, name=name, reason=body.reason)
    return _changed(context, name, change, body, body.password)


@router.post("/equipment/{name:path}/reinstate")
def reinstate_equipment(context: Analyst, name: Name, body: ReasonBody) -> EquipmentView:
    """Return it to service. What was made void stays void."""
    with context.lab.writing() as ledger:
        register.reinstate(ledger, register.find(ledger, name), body.reason)
    return show_equipment(context, name)


@router.get("/impacts/{name:path}")
def show_impact(context: Analyst, name: Name, since: Day | None = None) -> Impact:
    """Every result, certificate and recorded weight that rests on a piece of equipment."""
    with context.lab.reading() as records:
        return impact_view(records, name, since)


def _changed(
    context: RequestContext,
    name: str,
    change: Change,
    body: ChangeBody,
    password: str | None = None,
) -> ChangedEquipment | Changed:
    """There is a `password` if the change needs a reviewer."""
    reviewed = password is not None
    changed = context.change(change, password or "", dry_run=body.dry_run, reviewed=reviewed)
    return changed if body.dry_run else {**show_equipment(context, name), "reached": changed}
