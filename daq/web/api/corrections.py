"""The API of second thoughts about runs and samples. A dry run says what it would reach."""

from functools import partial

from daq.audit.impact import Changed, carry_out
from daq.engine import amend
from daq.engine.correcting import VALUES, Correction, correct
from daq.findings.run_views import RunView
from daq.findings.sample_views import SampleView
from daq.lab.requests import Name, RunName
from daq.samples.correcting import correct_sample
from daq.web.api import answers, bodies
from daq.web.api.bench import as_it_stands, show_run
from daq.web.api.results import show_sample
from daq.web.request_context import Analyst
from db.rows import not_none

router = answers.exact_router()


@router.post("/runs/{run}/correct")
def correct_run(context: Analyst, run: RunName, body: bodies.CorrectionBody) -> RunView | Changed:
    """Correct typed or imported values, or what a run was of or with."""
    values = body.model_dump(include=set(VALUES))
    apparatus = {kind: getattr(body, key) for key, kind in bodies.APPARATUS_KEYS.items()}
    given = Correction(values, body.filling, body.sample, body.product, apparatus, body.room)
    change = partial(correct, name=run, given=given, reason=body.reason)
    changed = carry_out(context.lab, change, dry_run=body.dry_run)
    return changed if body.dry_run else show_run(context, run)


@router.post("/runs/{run}/withdraw")
def withdraw_run(context: Analyst, run: RunName, body: bodies.ReasonBody) -> RunView:
    """Declare a finished run's result invalid, and with it all that rests on it."""
    return as_it_stands(context, amend.withdraw(context.lab, run, body.reason))


@router.post("/runs/{run}/exclude")
def exclude(context: Analyst, run: RunName, body: bodies.ReasonBody) -> SampleView:
    """Leave a determination out of its sample's result. It stays visible."""
    return show_sample(context, not_none(amend.exclude(context.lab, run, body.reason).sample).name)


@router.post("/runs/{run}/reinstate")
def reinstate_run(context: Analyst, run: RunName, body: bodies.ReasonBody) -> RunView:
    """Take up again a run that was abandoned, withdrawn or left out by mistake."""
    return as_it_stands(context, amend.reinstate(context.lab, run, body.reason))


@router.post("/samples/{name:path}/correct")
def correct_name_or_product(
    context: Analyst, name: Name, body: bodies.SampleCorrectionBody
) -> SampleView | Changed:
    """Correct a sample's name or product, in all its runs."""
    change = partial(
        correct_sample, name=name, new_name=body.name, product=body.product, reason=body.reason
    )
    changed = carry_out(context.lab, change, dry_run=body.dry_run)
    return changed if body.dry_run else show_sample(context, body.name or name)
