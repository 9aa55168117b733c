"""The API of corrections. Each answers with what it reached, and can be tried as a dry run."""

from functools import partial

from fastapi import APIRouter

from daq.audit.impact import Changed, carry_out
from daq.bench import equipment_changes
from daq.bench.correcting import VALUES, Correction, correct
from daq.equipment.register import Particulars
from daq.samples.correcting import correct_sample
from daq.web.api import answers, bodies
from daq.web.visit import Analyst

router = APIRouter(route_class=answers.Route)


@router.post("/runs/{run}/correct")
def correct_run(visit: Analyst, run: str, body: bodies.CorrectionBody) -> Changed:
    """Correct typed or imported values, or what a run was of or with."""
    values = body.model_dump(include=set(VALUES))
    apparatus = {kind: getattr(body, key) for key, kind in bodies.APPARATUS_KEYS.items()}
    given = Correction(values, body.filling, body.sample, body.product, apparatus, body.room)
    change = partial(correct, name=run, given=given, reason=body.reason)
    return carry_out(visit.lab, change, dry_run=body.dry_run)


@router.post("/samples/correct")
def rename(visit: Analyst, body: bodies.SampleCorrectionBody) -> Changed:
    """Correct a sample's name or product, in all its runs."""
    change = partial(
        correct_sample,
        name=body.sample,
        new_name=body.name,
        product=body.product,
        reason=body.reason,
    )
    return carry_out(visit.lab, change, dry_run=body.dry_run)


@router.post("/equipment/correct")
def correct_particulars(visit: Analyst, body: bodies.ParticularsBody) -> Changed:
    """Correct the particulars of a piece of equipment."""
    given = Particulars.typed(body.model_dump())
    change = partial(equipment_changes.correct, name=body.name, given=given, reason=body.reason)
    return carry_out(visit.lab, change, dry_run=body.dry_run)


@router.post("/equipment/retract")
def retract(visit: Analyst, body: bodies.RetractBody) -> Changed:
    """Strike out a calibration certificate that was entered wrongly."""
    change = partial(equipment_changes.retract, **body.model_dump(exclude={"dry_run"}))
    return carry_out(visit.lab, change, dry_run=body.dry_run)


@router.post("/equipment/withdraw")
def withdraw(visit: Analyst, body: bodies.WithdrawalBody) -> Changed:
    """Take equipment out of service. To make its results void takes a reviewer's password."""
    change = partial(equipment_changes.withdraw, **body.model_dump(exclude={"dry_run", "password"}))
    return visit.change(
        change, body.password, dry_run=body.dry_run, reviewed=body.void_since is not None
    )


@router.post("/equipment/undo")
def undo(visit: Analyst, body: bodies.UndoBody) -> Changed:
    """Strike out its last withdrawal, which was a mistake. It takes a reviewer's password."""
    change = partial(equipment_changes.undo_withdrawal, name=body.name, reason=body.reason)
    return visit.change(change, body.password, dry_run=body.dry_run, reviewed=True)
