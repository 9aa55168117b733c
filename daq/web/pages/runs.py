"""The list of runs, the page of one run, and the forms that advance or change a run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial

from fastapi import APIRouter
from starlette.responses import RedirectResponse, Response

from daq.documents.calibration_record import calibration_pdf
from daq.documents.certificates.status_changes import Change
from daq.engine import run_changes
from daq.engine.between_steps import StartWaitRequest, ZeroCheckRequest, can_check_zero, start_wait
from daq.engine.corrections import EQUIPMENT_KEYS, VALUE_KEYS, CorrectRunRequest, correct_run
from daq.engine.search import find_run, find_runs
from daq.engine.steps import StepRequest
from daq.equipment import register
from daq.importing.importer import imported_file_of
from daq.lab.errors import Conflict
from daq.lab.requests import ReasonRequest
from daq.procedures import methods_with_same_steps
from daq.runs.product_lookup import product_names
from daq.runs.run import Run
from daq.runs.sample_lookup import stored_sample_id
from daq.runs.scanned_text import scanned_sample
from daq.runs.steps import StepEntry
from daq.samples.budgets import calibration_budget
from daq.web import links
from daq.web.downloads import download
from daq.web.instrument_tiles import tiles
from daq.web.pages.cards import build_card, run_list_row, step_list, values_digest
from daq.web.request_context import Analyst, RequestContext
from db.ledger import Ledger
from drivers.errors import NoReply, PortError

router = APIRouter()

_DISCONNECTED_AT = "disconnected_at"
_REASSIGNABLE_KINDS = (
    "balance",
    "thermometer",
)  # the kinds whose readings can move to other equipment


@router.get("/runs")
def run_list_page(context: Analyst) -> Response:
    """List the runs that match the search form."""
    lines, equipment_names = [], []
    pages: dict[str, str | None] = {}
    with context.catching(), context.lab.reading() as records:
        equipment_names = [item.name for item in register.list_equipment(records)]
        sample = context.optional("sample")
        runs, pages = context.paged(
            partial(
                find_runs,
                records,
                sample=sample and stored_sample_id(records, sample),
                only_imported=bool(context["imported"]),
                equipment_name=context.optional("equipment"),
                since=context.date_field("since", "The earliest run date"),
                until=context.date_field("until", "The latest run date"),
            )
        )
        lines = [run_list_row(records, run) for run in runs]
    return context.page("runs.html", lines=lines, pages=pages, equipment_names=equipment_names)


@router.get("/runs/{name}")
def run_page(context: Analyst, name: str) -> Response:
    """Show a run, with the forms that correct or change the run."""
    with context.lab.reading() as records:
        run = find_run(records, name)
        card = build_card(context, records, run)
        budget = calibration_budget(records, run) if run.result and run.passed else None
        zero_can_be_checked = can_check_zero(records, run)
        steps, imported_file = step_list(records, run), imported_file_of(records, run)
        apparatus_names = [
            item.name for item in register.list_equipment(records) if run.accepts_apparatus(item)
        ]
        methods = methods_with_same_steps(run)
        products = [
            name for name in product_names(records) if any(one.measures(name) for one in methods)
        ]
        instrument_tiles = tiles(context.app_state.instruments, records)
        registered = {
            kind: [item.name for item in register.list_equipment(records, kind)]
            for kind in _REASSIGNABLE_KINDS
        }
    return context.page(
        "run.html",
        registered=registered,
        apparatus=apparatus_names,
        products=products,
        card=card,
        budget=budget,
        steps=steps,
        imported_file=imported_file,
        zero_can_be_checked=zero_can_be_checked,
        disconnected_at=context.request.scope.get(_DISCONNECTED_AT),
        instruments=[
            tile
            for tile in instrument_tiles
            if tile["name"] in (run.record.balance, run.record.thermometer, run.record.meter)
        ],
    )


@router.get("/runs/{name}/card")
def render_run_card(context: Analyst, name: str) -> Response:
    """Return only the run's card, which the page's script uses to refresh the card."""
    with context.lab.reading() as records:
        return context.page(
            "card.html",
            card=build_card(context, records, find_run(records, name)),
            disconnected_at=context.request.scope.get(_DISCONNECTED_AT),
        )


@router.get("/runs/{name}/record.pdf")
def download_calibration_record(context: Analyst, name: str) -> Response:
    """Download the signed record of a calibration."""
    return download(*calibration_pdf(context.lab, name))


@contextmanager
def _reading_instrument(context: RequestContext) -> Iterator[None]:
    """Keep a failure for the card to show, with its time if the instrument was unreachable."""
    with context.catching():
        try:
            yield
        except (PortError, NoReply):
            context.request.scope[_DISCONNECTED_AT] = datetime.now(UTC).isoformat()
            raise


@router.post("/runs/{name}/step")
def submit_step(context: Analyst, name: str) -> Response:
    """Perform the next step. The field `accept-CODE` holds the reason to override that check."""
    entered = {field: context.fields.get(field) for field in vars(StepEntry())}
    reasons = {
        field.removeprefix("accept-"): reason
        for field, reason in context.fields.items()
        if field.startswith("accept-") and reason.strip()
    }
    with _reading_instrument(context):
        entry = StepRequest.parse(**entered).entry
        context.app_state.instruments.step(
            context.lab, name, entry, _read_turn_field(context), reasons, interactive=True
        )
    if context.failure and context.failure.code == "conflict":
        context.fields.clear()  # the values belong to a step that is already completed
    elif context.failure:
        with context.lab.reading() as records:
            for code, reason in reasons.items():
                if scanned_sample(records, reason):
                    del context.fields[f"accept-{code}"]  # or the card would send it again
    return _card_response(context, name)


@router.post("/runs/{name}/start-wait")
def begin_wait(context: Analyst, name: str) -> Response:
    """Start the wait before the next step."""
    with context.catching():
        start_wait(context.lab, name, StartWaitRequest(turn=_read_turn_field(context)))
    return _card_response(context, name)


@router.post("/runs/{name}/check-zero")
def check_zero(context: Analyst, name: str) -> Response:
    """Check the balance's zero. The field `zero` holds the reading of a manual balance."""
    with _reading_instrument(context):
        request = ZeroCheckRequest(turn=_read_turn_field(context), value=context.fields.get("zero"))
        context.app_state.instruments.check_zero(context.lab, name, request)
    return _card_response(context, name)


def _read_turn_field(context: RequestContext) -> int:
    return context.integer("turn", "The turn")


def _read_filling_field(context: RequestContext) -> int | None:
    return context.integer("filling", "The filling") if context.optional("filling") else None


def _card_response(context: RequestContext, name: str) -> Response:
    """Respond to a form on a card with the card, or with the run's page if scripts are off."""
    if context.request.headers.get("x-wants") == "card":
        return render_run_card(context, name)
    return run_page(context, name) if context.failure else RedirectResponse(links.run(name), 303)


@router.post("/runs/{name}/repeat")
def submit_repeat(context: Analyst, name: str) -> Response:
    """Repeat the last step, or the steps of one filling."""

    def change(ledger: Ledger) -> list[Run] | None:
        request = context.form(
            run_changes.RepeatRequest,
            filling=_read_filling_field(context),
            turn=_read_turn_field(context),
        )
        return run_changes.repeat_step(ledger, name, request)

    return _submit_run_change(context, name, change, "The step is ready to be repeated.")


@router.post("/runs/{name}/abandon")
def submit_abandonment(context: Analyst, name: str) -> Response:
    """Abandon an open run."""
    return _submit_with_reason(context, name, run_changes.abandon_run, "The run was abandoned.")


@router.post("/runs/{name}/withdraw")
def submit_invalidation(context: Analyst, name: str) -> Response:
    """Invalidate a finished run's result."""
    return _submit_with_reason(
        context, name, run_changes.withdraw_run, "The result was invalidated."
    )


@router.post("/runs/{name}/exclude")
def submit_exclusion(context: Analyst, name: str) -> Response:
    """Exclude a determination from its sample's result."""
    return _submit_with_reason(
        context, name, run_changes.exclude_run, "The determination was excluded."
    )


@router.post("/runs/{name}/reinstate")
def submit_reinstatement(context: Analyst, name: str) -> Response:
    """Reinstate a run that was abandoned, withdrawn or excluded by mistake."""
    return _submit_with_reason(context, name, run_changes.reinstate_run, "The run was reinstated.")


@router.post("/runs/{name}/correct")
def submit_data_correction(context: Analyst, name: str) -> Response:
    """Correct a run, unless the run has changed since the form was shown."""

    def change(ledger: Ledger) -> list[Run]:
        run = find_run(ledger, name)
        if context.optional("seen") not in (None, values_digest(run)):
            raise Conflict(
                "{run} has changed since you opened this page. Check its current values, and "
                "enter the correction again.",
                run=run.name,
            )
        # An emptied field is passed as it is, so that it is rejected and not taken as unchanged.
        entered = {key: context.fields.get(key) for key in (*VALUE_KEYS, "sample", "product")}
        entered[EQUIPMENT_KEYS[run.apparatus]] = context.fields.get("apparatus")
        request = context.form(CorrectRunRequest, **entered, filling=_read_filling_field(context))
        return correct_run(ledger, name, request)

    saved = "The data correction was saved. The old values remain on record."
    return _submit_run_change(context, name, change, saved)


def _return_address(context: RequestContext, name: str) -> str:
    return links.to("/", run=name) if context.optional("from_card") else links.run(name)


def _submit_with_reason(
    context: RequestContext,
    name: str,
    change_run: Callable[[Ledger, str, ReasonRequest], list[Run]],
    saved: str,
) -> Response:
    return _submit_run_change(
        context, name, lambda ledger: change_run(ledger, name, context.form(ReasonRequest)), saved
    )


def _submit_run_change(context: RequestContext, name: str, change: Change, saved: str) -> Response:
    return context.submit_change(
        change, lambda: _return_address(context, name), lambda: run_page(context, name), saved
    )
