"""The sample list, the page of one sample, and their forms."""

from functools import partial

from fastapi import APIRouter
from starlette.responses import Response

from daq.documents.certificates import register
from daq.documents.certificates.search import SampleSearch
from daq.engine.search import find_runs
from daq.findings.changed_details import changed_details_note
from daq.findings.sample_sets import sample_layering_warnings
from daq.findings.sample_views import (
    brief_sample_views,
    comparison_view,
    list_sample_views,
    sample_view,
)
from daq.lab.sample_fields import FIELD_LABELS, SAMPLE_FIELDS
from daq.lab.text import today
from daq.messages import Message
from daq.quality.charts import control_charts, known_densities_by_sample
from daq.runs.product_lookup import product_names
from daq.runs.sample_lookup import find_sample
from daq.samples import specs
from daq.samples.budgets import find_budget
from daq.samples.correcting import (
    CorrectSampleRequest,
    SplitSampleRequest,
    correct_id_or_product,
    split_sample,
)
from daq.samples.details import detail_entries_of
from daq.samples.handovers import (
    HANDOVER_TEXTS,
    Assignee,
    HandOverRequest,
    handovers_of,
    pending_handover,
    record_handover,
)
from daq.samples.registering import (
    DetailsChange,
    RegisterSampleRequest,
    lookalike_warnings,
    register_new_sample,
)
from daq.samples.result import load_sample
from daq.samples.reuse import find_earlier_use, find_later_sample, unused_id
from daq.samples.work_queues import WorkQueues
from daq.web import links
from daq.web.pages.cards import run_list_row
from daq.web.request_context import Analyst, RequestContext
from db.ledger import Ledger
from db.records import Records
from db.schema import CheckLiquidRow, SampleRow

router = APIRouter()

_CHECK_LIQUID_RUNS_SHOWN = 10


@router.get("/samples")
def samples_page(context: Analyst) -> Response:
    """Show the latest samples or the search results, and the form that registers a sample."""
    with context.lab.reading() as records:
        if query := context.optional("q"):
            rows, pages = context.paged(partial(SampleSearch(context.lab).find, records, query))
            views = brief_sample_views(records, rows)
        else:
            views, pages = context.paged(partial(list_sample_views, records))
        certificates = register.latest_summaries(
            context.lab, records, [view["sample"] for view in views]
        )
        products = product_names(records)
    return context.page(
        "samples.html",
        samples=views,
        certificates=certificates,
        pages=pages,
        products=products,
        fields=SAMPLE_FIELDS,
        today=today(),
        offer=_new_id_offer(context),
        specs=_spec_names(context),
        has_outbox=bool(context.lab.settings.lims.outbox),
    )


def _spec_names(context: RequestContext) -> list[str]:
    with context.lab.reading() as records:
        return [row.name for row in specs.current_specs(records).values()]


def _register_request(context: RequestContext) -> RegisterSampleRequest:
    """Read the form. Unlike in other forms, an empty text is kept, because it deletes a value."""
    values = {
        field.name: context.date_field(field.name, f'The field "{field.label}"')
        if field.kind == "date"
        else context.fields.get(field.name)
        for field in SAMPLE_FIELDS
    }
    return context.form(RegisterSampleRequest, sample=context["name"], **values)


def _new_id_offer(context: RequestContext) -> dict[str, str] | None:
    """Return the form that was sent, with a free ID, if its sample ID was rejected as in use."""
    for detail in context.failure.details if context.failure else ():
        if "suggested_id" in detail:
            details = {key: context[key] for key in FIELD_LABELS if context.optional(key)}
            return details | {"name": detail["suggested_id"]}
    return None


@router.post("/samples/add")
def register_sample(context: Analyst) -> Response:
    """Register a sample under an ID that is not in use."""

    def save() -> str:
        with context.lab.writing() as ledger:
            return links.sample(register_new_sample(ledger, _register_request(context)).name)

    return context.submit(
        save, lambda: samples_page(context), "The sample was registered, and is on the work list."
    )


@router.get("/sample")
def sample_page(context: Analyst) -> Response:
    """Show a sample's result, details, comments, certificates and uncertainty budget."""
    name, comparison = context["name"], None
    with context.lab.reading() as records:
        if liquid := known_densities_by_sample(records).get(find_sample(records, name).id):
            return _check_liquid_page(context, records, liquid)
        sample = load_sample(records, name)
        view = sample_view(records, sample)
        use = find_earlier_use(records, sample.record)
        with context.catching():
            if (
                other_g_ml := context.number("theirs", "The other laboratory's density")
            ) is not None:
                comparison = comparison_view(records, name, other_g_ml)
        return context.page(
            "sample.html",
            sample=view,
            products=product_names(records),
            fields=SAMPLE_FIELDS,
            apparatus={run.name: run.equipment.name for run in sample.runs},
            budget=find_budget(records, name) if view["result"] else None,
            certificates=register.list_summaries(context.lab, records, sample=name),
            comparison=comparison,
            earlier_use=use,
            new_id=unused_id(records, sample.name),
            later=find_later_sample(records, sample.record),
            offer=_new_id_offer(context),
            lookalikes=[] if sample.runs else lookalike_warnings(records, sample.record),
            layering=sample_layering_warnings(records, sample.record.id),
            specs=_spec_names(context),
            seen=len(detail_entries_of(records, sample.record.id)),
            handovers=handovers_of(records, sample.record),
            pending=pending_handover(records, sample),
            queues=[
                queue.value for queue in WorkQueues(context.lab).queues_of(records, sample.record)
            ],
        )


def _check_liquid_page(
    context: RequestContext, records: Records, liquid: CheckLiquidRow
) -> Response:
    """Show a check liquid's control charts and only its latest runs, for speed."""
    name = records.get(SampleRow, liquid.sample_id).name
    latest_runs = find_runs(records, sample=name, limit=_CHECK_LIQUID_RUNS_SHOWN)
    return context.page(
        "check_liquid.html",
        name=name,
        known_g_ml=liquid.density_20c_g_ml,
        charts=[
            chart for chart in control_charts(records, name) if chart["kind"] == "check-liquid"
        ],
        runs=[run_list_row(records, run) for run in latest_runs],
        products=product_names(records),
    )


@router.post("/sample/details")
def save_details(context: Analyst) -> Response:
    """Save a sample's details, unless someone changed them after the form was shown."""

    def change(ledger: Ledger) -> tuple[()] | None:
        entry_count = (
            context.integer("seen", "The form's version") if context.optional("seen") else None
        )
        return DetailsChange(_register_request(context), entry_count)(ledger)

    def saved() -> str:
        with context.lab.reading() as records:
            row = register.latest_certificate(records, find_sample(records, context["name"]).id)
            is_in_force = row and not register.CERTIFICATES.final_status(records, row)
            if not (row and is_in_force and changed_details_note(records, row)):
                return "The sample details were saved."
        return Message(
            "The sample details were saved. The test certificate {number} still states the earlier "
            "details, so a reviewer must amend the certificate.",
            number=register.CERTIFICATES.name_of(row),
        )

    return context.submit_change(
        change,
        lambda: links.sample(context["name"]),
        lambda: sample_page(context),
        saved,
    )


@router.post("/sample/for-review")
def submit_for_review(context: Analyst) -> Response:
    """Add a sample to the review queue."""
    return _hand_over(context, Assignee.REVIEW)


@router.post("/sample/close")
def close_sample(context: Analyst) -> Response:
    """Remove a sample that needs no more work from the queues."""
    return _hand_over(context, Assignee.NOBODY)


@router.post("/sample/to-bench")
def return_to_analyst(context: Analyst) -> Response:
    """Add a sample to the work list again."""
    return _hand_over(context, Assignee.BENCH)


def _hand_over(context: RequestContext, assignee: Assignee) -> Response:
    def save() -> str:
        request = HandOverRequest.from_text(assignee, context["comment"])
        with context.lab.writing() as ledger:
            record_handover(ledger, context["name"], request)
        return links.sample(context["name"])

    return context.submit(
        save, lambda: sample_page(context), HANDOVER_TEXTS[assignee].format(sample=context["name"])
    )


@router.post("/sample/split")
def split(context: Analyst) -> Response:
    """Move a later sample that was entered under this ID to a new ID."""
    new_name = context["new_name"]
    request = context.form(SplitSampleRequest, name=new_name, dry_run=None)
    change = partial(split_sample, name=context["name"], request=request)
    return context.submit_change(
        change,
        lambda: links.sample(new_name),
        lambda: sample_page(context),
        "The sample was split into two samples. The newer of the two samples now has this sample "
        "ID. Check that its details, such as the customer, are correct.",
    )


@router.post("/sample/correct")
def correct(context: Analyst) -> Response:
    """Correct a sample's ID or product in all its runs."""
    name, new_name = context["name"], context.optional("new_name")
    request = context.form(CorrectSampleRequest, name=new_name, dry_run=None)
    change = partial(correct_id_or_product, name=name, request=request)
    return context.submit_change(
        change,
        lambda: links.sample(new_name or name),
        lambda: sample_page(context),
        "The data correction was saved.",
    )
