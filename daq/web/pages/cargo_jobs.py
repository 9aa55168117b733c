"""The cargo form, in which a survey job is entered, saved as a draft, calculated and signed."""

from contextlib import suppress

from fastapi import APIRouter
from starlette.responses import Response

from daq.cargo import catalogue, custom_products
from daq.cargo.reports import job_drafts
from daq.cargo.reports.job_entries import JobEntries
from daq.cargo.reports.register import REPORTS
from daq.cargo.reports.revisions import revision_entries
from daq.cargo.reports.search import find_reports
from daq.lab.errors import Conflict, NotFound, Refused
from daq.lab.text import today
from daq.methods.vcf.tank import SHELL_MATERIALS
from daq.tanks import register
from daq.web import cargo_fields, links
from daq.web.cargo_calculation import Outcome, calculate_entries
from daq.web.cargo_cards import cards_of, latest_certificate
from daq.web.cargo_form import MAX_FORM_GAUGINGS, CargoForm
from daq.web.cargo_previews import SIGNED, offered_convention, preview_values, sign_preview
from daq.web.form_errors import FormErrors
from daq.web.request_context import PAGE_ROWS, Analyst, RequestContext
from db.schema import ReportRow

router = APIRouter()

_LATEST_SHOWN = 5


@router.get("/cargo")
def job_page(context: Analyst) -> Response:
    """Show the form for a new job, a saved draft or the revision of a report."""
    with context.lab.reading() as records:
        if context["draft"]:
            latest = job_drafts.draft_versions(records, context["draft"])[-1]
            if latest.report_id:
                number = REPORTS.name_of(records.get(ReportRow, latest.report_id))
                return context.redirect(
                    f"/reports/{number}", "This report was signed from the draft that you opened."
                )
            form = CargoForm(job_drafts.entries_of(latest), str(latest.number), str(latest.id))
        elif context["replaces"]:
            form = CargoForm(revision_entries(records, REPORTS.find(records, context["replaces"])))
            if len(form.entries.gaugings) > MAX_FORM_GAUGINGS:
                raise Refused(
                    "The report has too many gaugings for this page. Download the gaugings from "
                    "the report's page, correct that spreadsheet, and calculate the report from "
                    "the spreadsheet."
                )
        else:
            terms = {"convention": offered_convention(records), "date": str(today())}
            form = CargoForm(JobEntries(terms))
    if context["add"] == "gauging":
        form.add_gauging()
    return _form_page(context, form)


@router.post("/cargo")
def submit_job(context: Analyst) -> Response:
    """Perform the action of the selected button. The default action calculates the quantity."""
    form = CargoForm(
        cargo_fields.read_entries(context.fields), context["draft"], context["version"]
    )
    action, _, key = context["then"].partition(":")
    match action:
        case "save" | "add" | "closing":
            return _save(context, form, action)
        case "remove":
            form.entries.gaugings.pop(key, None)
        case "certificate":
            values = form.entries.gaugings.get(key, {})
            with context.lab.reading() as records:
                if offer := latest_certificate(records, form.entries.terms, values):
                    values["certificate"] = offer.origin.certificate or ""
        case "check":
            pass
        case _:
            return _calculate_or_sign(context, form)
    return _form_page(context, form)


@router.post("/cargo/discard")
def discard_draft(context: Analyst) -> Response:
    """Discard a draft, which can be restored later."""

    def discard() -> str:
        with context.lab.writing() as ledger:
            job_drafts.discard_draft(ledger, context["draft"])
        return "/cargo"

    return context.submit(
        discard,
        lambda: job_page(context),
        "The draft was discarded. To restore the draft, open it under “Discarded drafts”.",
    )


def _save(context: RequestContext, form: CargoForm, action: str) -> Response:
    def save() -> str:
        with context.lab.writing() as ledger:
            latest = form.merge_saved(ledger)
            if action == "closing":
                form.add_closing_gaugings()
            number = job_drafts.save_draft(ledger, latest, form.filled)
        address = links.to("/cargo", draft=str(number))
        return address + {"add": "&add=gauging#next", "closing": "#next"}.get(action, "")

    return context.submit(
        save,
        lambda: _form_page(context, form),
        "The draft was saved. You can continue the draft later, on any device.",
    )


def _calculate_or_sign(context: RequestContext, form: CargoForm) -> Response:
    shown = form.filled
    outcome = calculate_entries(context.lab, form.entries, context["digest"], must_be_complete=True)
    context.failure, preview = outcome.failure, outcome.preview
    if not (preview and context["then"] == "record"):
        return _form_page(context, form, outcome)

    def sign() -> str:
        with context.lab.reading() as records:
            latest = form.merge_saved(records)
        if form.filled != shown:
            raise Conflict(
                "Another person changed this draft, so the report was not signed. This page now "
                "includes those changes. Check the entries and the total, and sign again."
            )
        number = sign_preview(context, preview)
        if latest:
            with context.lab.writing() as ledger:
                job_drafts.close_draft(ledger, latest, REPORTS.find(ledger, number).id)
        return f"/reports/{number}"

    def page() -> Response:
        return _form_page(context, form, outcome if form.filled == shown else None)

    return context.submit(sign, page, SIGNED)


def _form_page(
    context: RequestContext, form: CargoForm, outcome: Outcome | None = None
) -> Response:
    """Show a form. Without an outcome, check the entries so far, which does not fail the page."""
    if not form.entries.gaugings:
        form.add_gauging()
    outcome = outcome or calculate_entries(context.lab, form.entries, must_be_complete=False)
    failure = context.failure or outcome.failure
    adds_gauging, edited_key = bool(context["add"]), context["then"].partition(":")[2]
    context.fields = cargo_fields.form_fields(form.entries) | {"reviewer": context["reviewer"]}
    values = preview_values(context, outcome.preview)
    with context.lab.reading() as records:
        products = catalogue.product_views(custom_products.list_custom_products(records))
        saved = None
        with suppress(NotFound):
            saved = job_drafts.draft_versions(records, form.draft)[-1]
        is_new = not (form.draft or context["replaces"])
        return context.page(
            "cargo.html",
            form=form,
            saved=saved,
            adds_gauging=adds_gauging,
            edited_key=edited_key,
            cards=list(cards_of(records, form.entries)),
            most_cards=MAX_FORM_GAUGINGS,
            labels=cargo_fields.GAUGING_LABELS,
            unit_fields=cargo_fields.UNIT_FIELDS,
            errors=FormErrors(failure, context.fields),
            field_errors=failure.field_messages if failure and not form.clashes else {},
            has_errors=bool(failure),
            so_far={moment: one.draft.preview() for moment, one in outcome.so_far.items()},
            tanks=register.all_tanks(records),
            products=[product["name"] for product in products],
            shells=SHELL_MATERIALS,
            drafts=job_drafts.list_drafts(records, "saved") if is_new else [],
            discarded=job_drafts.list_drafts(records, "discarded", PAGE_ROWS) if is_new else [],
            reports=find_reports(context.lab, records, "", _LATEST_SHOWN) if is_new else [],
            **values,
        )
