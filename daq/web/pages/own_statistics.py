"""Web pages for the laboratory's own control limits and uncertainty inputs."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from daq.documents.certificates.status_changes import Change
from daq.procedures import METHODS
from daq.quality import limit_setting, uncertainty_inputs
from daq.quality.charts import known_densities_by_sample
from daq.quality.limit_setting import LiquidPeriodRequest, NotEnoughResults
from daq.web import links
from daq.web.request_context import Analyst, ConfirmationPage, RequestContext, Reviewer
from db.ledger import Ledger
from db.schema import SampleRow

router = APIRouter()

_UNCERTAINTY_PAGE = "/quality/uncertainty"
_INPUT_SAVED = (
    "The change was saved. The new uncertainty value applies to results that are recorded from "
    "now on."
)
_LIMITS_REMOVAL = (
    "The latest control limits of this check liquid will be removed, and marked as “entered in "
    "error”. The results will then be compared with the limits that applied before."
)


@router.get("/quality/limits")
def limits_page(context: Analyst) -> Response:
    """Show the limits that a check liquid's results give, and the limits that were set."""
    calculated: dict[str, Any] = {"proposal": None, "shortage": None}
    with context.lab.reading() as records:
        sets = limit_setting.list_limit_sets(records, context["name"])
        with context.catching():
            request = context.form(LiquidPeriodRequest)
            try:
                calculated["proposal"] = limit_setting.propose_limits(records, request)
                calculated["chart"] = limit_setting.proposal_chart(records, request)
            except NotEnoughResults as shortage:
                calculated["shortage"] = str(shortage)
    return context.page(
        "control_limits.html",
        name=context["name"],
        sets=sets,
        max_runs=limit_setting.MAX_RUNS,
        methods=[method.kind for method in METHODS],
        describe=limit_setting.describe_limits,
        **calculated,
    )


@router.post("/quality/limits/set")
def submit_limits(context: Reviewer) -> Response:
    """Set a check liquid's control limits."""
    return _submit(
        context,
        lambda ledger: limit_setting.set_limits(
            ledger, context.form(limit_setting.SetLimitsRequest)
        ),
        links.sample(context["name"]),
        limits_page,
        "The control limits were set. They apply to results that are recorded from now on.",
    )


@router.post("/quality/limits/remove")
def submit_limits_removal(context: Reviewer) -> Response:
    """Mark the latest set of limits as entered in error, after a confirmation."""

    def change(ledger: Ledger) -> tuple[()]:
        return limit_setting.remove_limits(ledger, context.form(limit_setting.RemoveLimitsRequest))

    return context.submit_change(
        change,
        lambda: links.to("/quality/limits", name=context["name"]),
        lambda: limits_page(context),
        "The control limits were removed.",
        reviewed=True,
        confirmation=ConfirmationPage("Remove control limits", describe=lambda: [_LIMITS_REMOVAL]),
    )


@router.post("/quality/limits/precision")
def submit_measured_precision(context: Reviewer) -> Response:
    """Use a check liquid's scatter in the uncertainty budgets."""

    def change(ledger: Ledger) -> None:
        uncertainty_inputs.set_measured_precision(ledger, context.form(LiquidPeriodRequest))

    return _submit(context, change, _UNCERTAINTY_PAGE, limits_page, _INPUT_SAVED)


@router.get(_UNCERTAINTY_PAGE)
def uncertainty_page(context: Analyst) -> Response:
    """Show the standard uncertainties for new results, and their history."""
    with context.lab.reading() as records:
        return context.page(
            "uncertainty_inputs.html",
            liquids=[
                records.get(SampleRow, sample_id).name
                for sample_id in known_densities_by_sample(records)
            ],
            stated_as=uncertainty_inputs.STATED_AS,
            **uncertainty_inputs.list_inputs(records),
        )


@router.post(f"{_UNCERTAINTY_PAGE}/set")
def submit_input(context: Reviewer) -> Response:
    """Replace a default uncertainty with the laboratory's own value."""

    def change(ledger: Ledger) -> None:
        uncertainty_inputs.set_input(ledger, context.form(uncertainty_inputs.SetInputRequest))

    return _submit(context, change, _UNCERTAINTY_PAGE, uncertainty_page, _INPUT_SAVED)


@router.post(f"{_UNCERTAINTY_PAGE}/reset")
def submit_input_reset(context: Reviewer) -> Response:
    """Use a default value again."""

    def change(ledger: Ledger) -> None:
        uncertainty_inputs.reset_input(ledger, context.form(uncertainty_inputs.ResetInputRequest))

    return _submit(context, change, _UNCERTAINTY_PAGE, uncertainty_page, _INPUT_SAVED)


@router.post(f"{_UNCERTAINTY_PAGE}/retract")
def submit_input_retraction(context: Reviewer) -> Response:
    """Mark an entry as entered in error, after a confirmation."""

    def request() -> uncertainty_inputs.RetractInputRequest:
        entry = context.integer("entry", "The entry")
        return context.form(uncertainty_inputs.RetractInputRequest, entry=entry)

    def describe() -> list[str]:
        with context.lab.reading() as records:
            return [uncertainty_inputs.describe_retraction(records, request())]

    return context.submit_change(
        lambda ledger: uncertainty_inputs.retract_input(ledger, request()),
        lambda: _UNCERTAINTY_PAGE,
        lambda: uncertainty_page(context),
        "The uncertainty value was marked as “entered in error”.",
        reviewed=True,
        confirmation=ConfirmationPage("Mark entry as entered in error", describe=describe),
    )


def _submit(
    context: RequestContext,
    change: Change,
    then: str,
    form_page: Callable[[RequestContext], Response],
    saved: str,
) -> Response:
    """Store a change that affects no existing result, with the reviewer's password."""

    def store() -> str:
        context.store_change(change, reviewed=True)
        return then

    return context.submit(store, lambda: form_page(context), saved)
