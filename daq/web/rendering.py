"""Render the Jinja templates, and define their filters."""

import re
import secrets
from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape
from starlette.requests import Request
from starlette.responses import HTMLResponse

from daq import __version__
from daq.accounts.accounts import Role
from daq.documents.certificates.layout import conformity_lines
from daq.documents.certificates.results_table import converted_main_result
from daq.findings.catalogue import FINDING_TYPES
from daq.findings.sample_views import sample_outcome
from daq.lab.findings import remaining_warnings
from daq.lab.labels import SEVERITY_LABELS, key_label, status_label
from daq.lab.text import format_minutes
from daq.messages import actions_of
from daq.methods.iso5281 import REPORTED_TO
from daq.methods.rounding import round_significant, round_to
from daq.quality.plots import calibration_plot, control_chart, line_plot, trend_plot
from daq.samples.budgets import describe_shares
from daq.samples.handovers import HANDOVER_TEXTS
from daq.verification.placeholders import format_number
from daq.web import links
from daq.web.actions import address_of, with_links
from daq.web.app_state import app_state_of
from daq.web.form_errors import FormErrors


def _format_template_value(value: object) -> object:
    """Format a value that a template prints. A message gets its links, even without a filter."""
    if actions_of(value):
        return with_links(str(value))
    if isinstance(value, Decimal):
        return format(value, "f")
    return "" if value is None else value


def _format_code(text: str) -> Markup:
    """Return HTML in which text between `backticks` is formatted as code."""
    return Markup("").join(
        Markup("<code>{}</code>").format(part) if index % 2 else escape(part)
        for index, part in enumerate(re.split("`([^`]*)`", text))
    )


def _round_temperatures(text: str) -> str:
    """Round temperatures in a text to 0.001 °C. A mean has more digits than a thermometer."""
    return re.sub(
        r"(\d+\.\d{4,}) °C", lambda mean: f"{round_to(Decimal(mean[1]), '0.001')}\u00a0°C", text
    )


def _label_cells(rows: Markup, headings: list[str]) -> Markup:
    """Add its column heading to each table cell, for narrow screens that stack the cells."""

    def label_row(row: str) -> str:
        labels = (escape(heading.lstrip(">")) for heading in headings)
        return re.sub("<td\\b", lambda _: f'<td data-label="{next(labels, "")}"', row)

    return Markup("<tr".join(map(label_row, str(rows).split("<tr"))))


def _format_local_time(moment: datetime | str) -> str:
    moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S}"


def _format_utc(timestamp: str) -> str:
    """Format a signed document's time exactly as the document prints it."""
    return f"{timestamp[:10]}, {timestamp[11:19]} UTC"


def _record_facts(record: Mapping[str, object]) -> Iterator[tuple[str, object]]:
    """Yield a record's values with their labels, without the links to other records."""
    for key, value in record.items():
        if isinstance(value, Mapping):
            yield from _record_facts(value)
        elif isinstance(value, bool):
            yield key_label(key), "Yes" if value else "No"
        elif isinstance(value, bytes):  # a raw frame, whose control characters must be visible
            yield key_label(key), repr(value)[2:-1]
        elif not (value is None or isinstance(value, list | tuple) or key.endswith("_id")):
            shown = key_label(str(value)) if key in ("table_name", "column_name") else value
            yield key_label(key), f"{shown:f}" if isinstance(shown, Decimal) else str(shown)


_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_format_template_value,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {
    "links": links,
    "severity_labels": SEVERITY_LABELS,
    "finding_types": FINDING_TYPES,
    "handover_texts": HANDOVER_TEXTS,
    "version": __version__,
    "fresh_key": lambda: secrets.token_urlsafe(12),
}
_TEMPLATES.filters |= {
    "message": with_links,
    "address": address_of,
    "without_links": str.__str__,
    "code": _format_code,
    "reading": _round_temperatures,
    "labelled": _label_cells,
    "line_plot": lambda points: Markup(line_plot(points)),
    "trend_plot": lambda trend: Markup(trend_plot(trend)),
    "moment": _format_local_time,
    "record_facts": _record_facts,
    "figure": lambda value, format_spec: format(value, format_spec).replace("-", "−"),
    "reported": lambda density_g_ml: round_to(density_g_ml, REPORTED_TO),
    "calibration_plot": lambda points: Markup(calibration_plot(points)),
    "control_chart": lambda chart: Markup(control_chart(chart)),
    "sample_outcome": sample_outcome,
    "minutes": format_minutes,
    "grouped": format_number,
    "conformity_lines": conformity_lines,
    "converted_main_result": converted_main_result,
    "not_among": remaining_warnings,
    "status_label": status_label,
    "key_label": key_label,
    "utc": _format_utc,
    "budget_shares": describe_shares,
    "significant": round_significant,
}


def render(request: Request, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
    """Render a template with the values that every page needs."""
    state, account = app_state_of(request), request.state.account
    shared = {
        "path": request.scope["path"],
        "lab_name": state.instruments.lab.settings.lab.name,
        "demonstration": state.instruments.simulated_operator is not None,
        "account": account,
        "operator": account.name if account else state.instruments.lab.operator,
        "may_review": account is None or account.has_role(Role.REVIEWER),
        "may_administer": account is None or account.has_role(Role.ADMINISTRATOR),
        "settings_problem": None,
        "confirmation_text": None,
        "errors": FormErrors(values.get("failure"), values.get("typed", {})),
        "failure": None,
        "sent_to": None,
        "typed": {},
    }
    return HTMLResponse(_TEMPLATES.get_template(template).render(shared | values), status)
