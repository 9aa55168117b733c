"""API routes for the laboratory's own control limits and uncertainty inputs."""

from functools import partial
from itertools import chain

from pydantic import Field
from typing_extensions import TypedDict

from daq.audit.impact import ChangeResult
from daq.documents.certificates.status_changes import Change
from daq.lab.requests import DryRunRequest, Flag, Name, PasswordRequest
from daq.quality import limit_setting, uncertainty_inputs
from daq.quality.charts import known_densities_by_sample
from daq.quality.limit_setting import LimitSet, ProposedLimits
from daq.quality.uncertainty_inputs import EntryView, UncertaintyInputs
from daq.web.api import responses
from daq.web.request_context import Analyst, RequestContext, Reviewer
from db.schema import SampleRow

router = responses.strict_router()


class SetLimitsBody(limit_setting.SetLimitsRequest, PasswordRequest):
    """The results from which new control limits are calculated."""

    dry_run: Flag = Field(False, description="Only calculate the limits")


class RemoveLimitsBody(limit_setting.RemoveLimitsRequest, DryRunRequest, PasswordRequest):
    """A set of control limits that was entered in error."""


class SetInputBody(uncertainty_inputs.SetInputRequest, PasswordRequest):
    """The laboratory's own value for one source of uncertainty."""


class MeasuredPrecisionBody(limit_setting.LiquidPeriodRequest, PasswordRequest):
    """The results whose scatter replaces the estimated random errors."""


class ResetInputBody(uncertainty_inputs.ResetInputRequest, PasswordRequest):
    """A source of uncertainty that returns to its default value."""


class RetractInputBody(uncertainty_inputs.RetractInputRequest, DryRunRequest, PasswordRequest):
    """An entry that was wrong from the start."""


class LimitSets(TypedDict):
    """The sets of control limits of check liquids. Each liquid's newest set is first."""

    limits: list[LimitSet]


@router.get("/control-limits")
def list_control_limits(context: Analyst, name: Name | None = None) -> LimitSets:
    """List the control limits that were set for one check liquid or for all, with their dates."""
    with context.lab.reading() as records:
        liquids = (records.get(SampleRow, row_id) for row_id in known_densities_by_sample(records))
        names = [liquid.name for liquid in liquids] if name is None else [name]
        sets = (limit_setting.list_limit_sets(records, liquid) for liquid in names)
        return {"limits": list(chain.from_iterable(sets))}


@router.post("/control-limits")
def set_control_limits(context: Reviewer, body: SetLimitsBody) -> ProposedLimits:
    """Set a check liquid's control limits from its own results. They apply to later results."""
    with context.lab.reading() as records:
        proposal = limit_setting.propose_limits(records, body)
    change = partial(limit_setting.set_limits, request=body)
    context.change(change, body.password, dry_run=body.dry_run, reviewed=True)
    return proposal


@router.post("/control-limits/remove")
def remove_control_limits(context: Reviewer, body: RemoveLimitsBody) -> ChangeResult:
    """Mark the latest set of control limits as entered in error."""
    change = partial(limit_setting.remove_limits, request=body)
    return context.change(change, body.password, dry_run=body.dry_run, reviewed=True)


@router.get("/uncertainty-inputs")
def list_uncertainty_inputs(context: Analyst) -> UncertaintyInputs:
    """List the standard uncertainties for new results, and their history."""
    with context.lab.reading() as records:
        return uncertainty_inputs.list_inputs(records)


@router.post("/uncertainty-inputs", status_code=201)
def set_uncertainty_input(context: Reviewer, body: SetInputBody) -> EntryView:
    """Replace a default uncertainty with the laboratory's own value, for later results."""
    return _add_entry(context, partial(uncertainty_inputs.set_input, request=body), body)


@router.post("/uncertainty-inputs/precision", status_code=201)
def set_measured_precision(context: Reviewer, body: MeasuredPrecisionBody) -> EntryView:
    """Use a check liquid's scatter in place of the estimated random errors, for later results."""
    change = partial(uncertainty_inputs.set_measured_precision, request=body)
    return _add_entry(context, change, body)


@router.post("/uncertainty-inputs/reset", status_code=201)
def reset_uncertainty_input(context: Reviewer, body: ResetInputBody) -> EntryView:
    """Use a default value again, for later results."""
    return _add_entry(context, partial(uncertainty_inputs.reset_input, request=body), body)


@router.post("/uncertainty-inputs/retract")
def retract_uncertainty_input(context: Reviewer, body: RetractInputBody) -> ChangeResult:
    """Mark an entry as “entered in error”, and recalculate the uncertainty budgets that used it."""
    change = partial(uncertainty_inputs.retract_input, request=body)
    return context.change(change, body.password, dry_run=body.dry_run, reviewed=True)


def _add_entry(context: RequestContext, change: Change, body: PasswordRequest) -> EntryView:
    context.change(change, body.password, dry_run=False, reviewed=True)
    with context.lab.reading() as records:
        return uncertainty_inputs.list_inputs(records)["entries"][0]
