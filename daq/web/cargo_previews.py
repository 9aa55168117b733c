"""What the cargo form and the spreadsheet page share: a report's preview, and its signing."""

from typing import Any, NamedTuple

from daq.cargo import conventions
from daq.cargo.reports.drafts import ReportDraft
from daq.cargo.reports.layout import layout_of
from daq.cargo.reports.register import REPORTS
from daq.cargo.reports.requests import QuantityRequest
from daq.lab.errors import InvalidFields
from daq.web.report_signing import sign_report, signer_credentials
from daq.web.request_context import RequestContext
from db.records import Records
from db.schema import ReportRow

SIGNED = "The quantity report was signed and recorded."


class Preview(NamedTuple):
    """A report as it would be signed now, and the request for that report."""

    request: QuantityRequest
    draft: ReportDraft


def offered_convention(records: Records) -> str:
    """Return "trade", unless the lab's reports predate conventions and do not use "trade" yet."""
    latest = records.last(ReportRow)
    first = records.latest(ReportRow.number, 1)
    if not (first and latest) or "convention" in REPORTS.attachment_of(records, first).content:
        return "trade"
    used = REPORTS.attachment_of(records, latest).content.get("convention", {})
    return "trade" if used.get("name") == "trade" else "unrounded"


def preview_values(context: RequestContext, preview: Preview | None) -> dict[str, Any]:
    """Return the template values for the terms, the result and the signing fields."""
    view, replaced = preview and preview.draft.preview(), preview and preview.draft.replaced
    with context.lab.reading() as records:
        ended = REPORTS.final_status(records, replaced) if replaced else None
        return {
            "view": view,
            "printed": view and layout_of(view),
            "replaced_status": ended and ended.explanation,
            "needs_reviewer": context.lab.settings.reports.second_review,
            "conventions": list(conventions.all_conventions(records)),
            "air_rules": conventions.AIR_RULES,
        }


def sign_preview(context: RequestContext, preview: Preview) -> str:
    """Sign a report with the form's password and justifications, and return its number."""
    if preview.draft.quantity.pairs and not preview.request.direction:
        message = (
            "Select whether the tanks made a delivery or a receipt, and calculate the quantity "
            "again. pycnolab can then detect if the opening gauging was entered as the closing "
            "gauging by mistake."
        )
        raise InvalidFields({"direction": message})
    codes = {finding.code for finding in preview.draft.findings}
    return sign_report(
        context,
        preview.draft.quantity,
        preview.request,
        signer_credentials(context, context.optional("reviewer"), context["password"]),
        {code: text for code, text in context.justifications().items() if code in codes},
        is_interactive=True,
    )
