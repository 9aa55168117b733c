"""Replace default uncertainties with the laboratory's own values, and list the values in use."""

import math
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from pydantic import Field
from typing_extensions import TypedDict

from daq.lab import text
from daq.lab.errors import InvalidFields, NotFound, Refused
from daq.lab.local_time import recorded_on
from daq.lab.requests import Count, Line, Name, Number, ReasonRequest, RequestModel
from daq.messages import Message
from daq.methods.rounding import round_significant
from daq.methods.uncertainty.defaults import SOURCES
from daq.procedures import METHODS
from daq.quality import limit_setting
from daq.quality.limit_setting import LiquidPeriodRequest
from daq.runs.own_uncertainties import input_entries, inputs_in_use, precision_key
from db.ledger import Ledger
from db.records import Records
from db.schema import UncertaintyInputRow

StatedAs = Literal["standard", "expanded", "limit"]
STATED_AS: dict[StatedAs, str] = {
    "standard": "Standard uncertainty (one standard deviation)",
    "expanded": "Expanded uncertainty (k = 2)",
    "limit": "Largest possible error (± limit)",
}
_DIVISORS = {"standard": 1, "expanded": 2, "limit": math.sqrt(3)}
_DIGITS = 3
_PLAUSIBLE_RATIO = 100  # a value in mg or kg/m³ is wrong by a factor of 1000


class _Input(NamedTuple):
    name: str
    unit: str
    default: float | None  # None for a measured precision, whose default comes from r


_INPUTS = {
    **{
        key: _Input(source.name, source.unit, source.standard_uncertainty)
        for key, source in SOURCES.items()
    },
    **{
        precision_key(method.kind): _Input(f"Measured precision: {method.kind}", "g/mL", None)
        for method in METHODS
    },
}
# Two defaults have one name in a budget, which shows only one of them.
_XYLENE = "table_slope_o_xylene"
_INPUTS[_XYLENE] = _INPUTS[_XYLENE]._replace(
    name=f"{_INPUTS[_XYLENE].name}, for o-xylene and mixed xylenes"
)


class SetInputRequest(RequestModel):
    """The laboratory's own value for one source of uncertainty."""

    key: Name = Field(
        title="Source of uncertainty",
        description="The key (short name) of the source of uncertainty",
        json_schema_extra={"enum": [*SOURCES]},
    )
    value: Number = Field(
        title="Uncertainty value",
        description="Your own uncertainty, in the same unit as the default value",
    )
    stated_as: StatedAs = Field(
        "standard",
        title="Type of uncertainty",
        description="A standard uncertainty, an expanded uncertainty (k = 2), or a ± limit",
    )
    source: Line = Field(
        title="Source of the value", description="The study or document that gives the value"
    )


class ResetInputRequest(ReasonRequest):
    """A source of uncertainty that returns to its default value, for later results."""

    key: Name = Field(
        title="Source of uncertainty",
        description="The key (short name) of the source of uncertainty",
    )


class RetractInputRequest(ReasonRequest):
    """An entry that was wrong from the start."""

    entry: Count = Field(title="Wrongly entered uncertainty", description="The number of the entry")


class InputView(TypedDict):
    """One source of uncertainty. `own` and `source` are null while the default value applies."""

    key: str
    name: str
    unit: str
    default: float | None
    own: Decimal | None
    source: str | None


class EntryView(TypedDict):
    """One change of an input. `standard_uncertainty` is null for a return to the default value."""

    entry: int
    key: str
    name: str
    unit: str
    standard_uncertainty: Decimal | None
    source: str
    set_by: str
    set_on: date
    retraction_reason: str | None


class UncertaintyInputs(TypedDict):
    """The standard uncertainties for new results, and every change to them, newest first."""

    inputs: list[InputView]
    entries: list[EntryView]


def input_name_and_unit(key: str) -> tuple[str, str]:
    """Return the name and the unit that users see for a stored key."""
    return _INPUTS[key].name, _INPUTS[key].unit


def set_input(ledger: Ledger, request: SetInputRequest) -> None:
    """Store the laboratory's own value. No existing result changes."""
    key = request.key.strip()
    if key not in SOURCES:
        message = Message(
            "There is no default uncertainty {key!r}. Each source of uncertainty has a key (a "
            "short name). Use one of these keys: {keys}.",
            key=key,
            keys=", ".join(SOURCES),
        )
        raise InvalidFields({"key": message})
    value, default = text.parse_number(request.value, "The value"), SOURCES[key]
    standard = float(value) / _DIVISORS[request.stated_as]
    if not 1 / _PLAUSIBLE_RATIO <= standard / default.standard_uncertainty <= _PLAUSIBLE_RATIO:
        message = Message(
            "The value {value} is not plausible, because the default standard uncertainty is "
            "{default:f} {unit}. Enter a value in that unit. The standard uncertainty that you "
            "enter may be at most {ratio} times larger or smaller than the default.",
            value=request.value,
            default=round_significant(default.standard_uncertainty, 2),
            unit=default.unit,
            ratio=_PLAUSIBLE_RATIO,
        )
        raise InvalidFields({"value": message})
    ledger.add(
        UncertaintyInputRow(
            key=key,
            standard_uncertainty=value
            if request.stated_as == "standard"
            else round_significant(standard, _DIGITS),
            source=text.parse_line(request.source, "The source of the value"),
        )
    )


def set_measured_precision(ledger: Ledger, request: LiquidPeriodRequest) -> None:
    """Use a check liquid's scatter in place of a test method's estimated random errors."""
    results = limit_setting.select_results(ledger, request)
    if len(results.days) < limit_setting.MIN_DAYS:
        raise Refused(
            "The results of “{name}” are from fewer than {minimum} different days, so they omit "
            "the changes from day to day. Measure the check liquid on more days.",
            name=results.name,
            minimum=limit_setting.MIN_DAYS,
        )
    if len(set(results.values_g_ml)) < limit_setting.MIN_DISTINCT_VALUES:
        raise Refused(
            "The results of “{name}” have fewer than {minimum} different values, so they do not "
            "show the true scatter. Record the readings with all their digits, and measure again.",
            name=results.name,
            minimum=limit_setting.MIN_DISTINCT_VALUES,
        )
    summary, simulated = results.summary, results.is_simulated(ledger)
    source = Message(
        "{count} simulated results of the check liquid “{name}”, from {first} to {last}"
        if simulated
        else "{count} results of the check liquid “{name}”, from {first} to {last}",
        count=summary.size,
        name=results.name,
        first=results.days[0],
        last=results.days[-1],
    )
    ledger.add(
        UncertaintyInputRow(
            key=precision_key(results.method),
            standard_uncertainty=round_significant(summary.standard_deviation, _DIGITS),
            source=str(source),
            dof=summary.size - 1,
            simulated=simulated,
        )
    )


def reset_input(ledger: Ledger, request: ResetInputRequest) -> None:
    """Return to a default value for later results. No existing result changes."""
    key, reason = request.key.strip(), text.parse_line(request.reason, "The reason")
    if key not in inputs_in_use(ledger):
        raise NotFound(
            "The laboratory has no value of its own for {key!r}, so there is no uncertainty to "
            "reset to the default. Check the list of uncertainty inputs.",
            key=key,
        )
    ledger.add(UncertaintyInputRow(key=key, standard_uncertainty=None, source=reason))


def _valid_entry(records: Records, number: int) -> UncertaintyInputRow:
    row = dict(enumerate(input_entries(records), 1)).get(number)
    if row is None or records.retraction_of(row):
        raise NotFound(
            "There is no valid entry {entry} in the history of the laboratory's own uncertainty "
            "values. Check the entry's number in the history of the uncertainty inputs.",
            entry=number,
        )
    return row


def describe_retraction(records: Records, request: RetractInputRequest) -> str:
    """Say which entry will be marked as entered in error, and what happens to the budgets."""
    row = _valid_entry(records, request.entry)
    name, unit = input_name_and_unit(row.key)
    return Message(
        "Entry {entry} ({name}, {value}) in the history of the uncertainty inputs will be marked "
        "as “entered in error”. The uncertainty budgets that used the entry will be recalculated "
        "with the previous value.",
        entry=request.entry,
        name=name,
        value=f"{row.standard_uncertainty:f} {unit}" if row.standard_uncertainty else "default",
    )


def retract_input(ledger: Ledger, request: RetractInputRequest) -> tuple[()]:
    """Mark an entry as entered in error. The budgets that used it then use the previous value."""
    ledger.retract(
        _valid_entry(ledger, request.entry), text.parse_line(request.reason, "The reason")
    )
    return ()


def list_inputs(records: Records) -> UncertaintyInputs:
    """Return the standard uncertainties for new results, and their history."""
    in_use = inputs_in_use(records)
    return {
        "inputs": [
            {
                "key": key,
                "name": item.name,
                "unit": item.unit,
                "default": item.default,
                "own": in_use[key].standard_uncertainty if key in in_use else None,
                "source": in_use[key].source if key in in_use else None,
            }
            for key, item in _INPUTS.items()
            if key in SOURCES or key in in_use
        ],
        "entries": [
            _entry_view(records, number, row)
            for number, row in enumerate(input_entries(records), 1)
        ][::-1],
    }


def _entry_view(records: Records, number: int, row: UncertaintyInputRow) -> EntryView:
    retraction = records.retraction_of(row)
    return {
        "entry": number,
        "key": row.key,
        "name": _INPUTS[row.key].name,
        "unit": _INPUTS[row.key].unit,
        "standard_uncertainty": row.standard_uncertainty,
        "source": row.source,
        "set_by": row.operator,
        "set_on": recorded_on(records, row),
        "retraction_reason": retraction.reason if retraction else None,
    }
