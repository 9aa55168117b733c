"""Calculate the entries of the cargo form, and assign each error to its tank and its field."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from daq.cargo.reports.drafts import preview_report
from daq.cargo.reports.gaugings import Gauging
from daq.cargo.reports.job_entries import JobEntries, Values
from daq.cargo.reports.quantity import COMPARED_FIGURES, GaugingProblem
from daq.cargo.reports.requests import QuantityRequest, calculate_report
from daq.cargo.sources import ContentsLookup
from daq.lab.errors import EXPECTED_ERRORS, Failure, InvalidFields
from daq.lab.folder import Lab
from daq.messages import sentences
from daq.spreadsheets.problems import SheetError
from daq.web import cargo_fields
from daq.web.cargo_fields import GAUGING_LABELS, READINGS, gauging_title, moment_of
from daq.web.cargo_previews import Preview

_TERMS_OF_THE_TOTAL = (*COMPARED_FIGURES, "vef", "direction", "record", "replaces")


@dataclass
class Outcome:
    """The report, or the error, or else the quantities so far of a job that is not complete."""

    preview: Preview | None = None
    failure: Failure | None = None
    so_far: dict[str | None, Preview] = field(default_factory=dict)  # by opening or closing


def is_waiting(values: Values) -> bool:
    """Return whether a gauging has no dip, ullage or volume yet."""
    return values.keys().isdisjoint((*READINGS, "gov"))


def calculate_entries(
    lab: Lab, entries: JobEntries, digest: str = "", *, must_be_complete: bool
) -> Outcome:
    """Calculate a job. Unless it must be complete, a gauging that is still to come is no error."""
    gaugings = list(cargo_fields.gaugings_of(entries))
    if not (gaugings or must_be_complete):
        return Outcome()
    try:
        terms = {name: entries.terms.get(name) for name in QuantityRequest.model_fields}
        terms |= cargo_fields.request_terms(entries.terms | {"digest": digest})
        request = QuantityRequest.parse(**terms)
        if must_be_complete or _is_complete(entries):
            return Outcome(_preview(lab, request, gaugings, entries) if gaugings else None)
        return Outcome(so_far=_quantities_so_far(lab, request, gaugings, entries))
    except (*EXPECTED_ERRORS, OSError) as error:
        return Outcome(failure=Failure.from_error(error))


def _is_complete(entries: JobEntries) -> bool:
    entered = [values for values in entries.gaugings.values() if not cargo_fields.is_blank(values)]
    moments = Counter(map(moment_of, entered))
    return moments["opening"] <= moments["closing"] and not any(map(is_waiting, entered))


def _quantities_so_far(
    lab: Lab, request: QuantityRequest, gaugings: Sequence[Gauging], entries: JobEntries
) -> dict[str | None, Preview]:
    """Calculate opening and closing gaugings separately, to find a mistake before the job ends."""
    request = request.model_copy(update=dict.fromkeys(_TERMS_OF_THE_TOTAL))
    entered, by_moment = list(entries.gaugings.values()), dict[str | None, list[Gauging]]()
    for gauging in gaugings:
        if not is_waiting(values := entered[gauging.row - 1]):
            by_moment.setdefault(moment_of(values), []).append(replace(gauging, gauging=""))
    return {moment: _preview(lab, request, rows, entries) for moment, rows in by_moment.items()}


def _preview(
    lab: Lab, request: QuantityRequest, gaugings: Sequence[Gauging], entries: JobEntries
) -> Preview:
    try:
        quantity = calculate_report(request, "Gaugings", gaugings, ContentsLookup(lambda: lab))
    except SheetError as error:
        by_row, entered = {one.row: one for one in gaugings}, list(entries.gaugings.values())
        messages = dict(
            _field_error(problem, by_row[problem.row], entered[problem.row - 1])
            for problem in error.problems
            if isinstance(problem, GaugingProblem) and problem.row
        )
        raise (InvalidFields(messages) if messages else error) from None
    return Preview(request, preview_report(lab, quantity, request))


def _field_error(problem: GaugingProblem, gauging: Gauging, values: Values) -> tuple[str, str]:
    """Return a form field and its error. An error of the whole gauging goes to the field `key`."""
    name, reason = problem.field or "key", problem.reason
    if not problem.field:
        name, reason = cargo_fields.unreadable_number(gauging) or (name, reason)
    reading = values.get("reading")
    if name not in values and reading in ("dip", "ullage"):  # name a field that the form shows
        name = {"volume": reading, "temperature": "temperature_middle"}.get(name, name)
    position = gauging.row - 1
    place = ", ".join(filter(None, (gauging_title(values, position), GAUGING_LABELS.get(name))))
    return f"{name}-{position}", sentences(f"{place}:", reason)
