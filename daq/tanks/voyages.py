"""Calculate a vessel experience factor (VEF) from a spreadsheet of the vessel's voyages."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Literal

from pydantic import Field
from typing_extensions import TypedDict

from daq.lab.errors import Refused
from daq.lab.requests import Amount, Day, Name
from daq.messages import Message
from daq.methods.rounding import round_half_up
from daq.methods.tanks import vef
from daq.methods.vcf.units import MAX_MAGNITUDE
from daq.spreadsheets.problems import ask_to_choose
from daq.spreadsheets.reader import Column, Kind, Record, Sheet, SheetError, read_sheet
from daq.spreadsheets.requests import SheetRequest
from daq.spreadsheets.summary import ReadingSummary
from daq.tanks.lengths import split_quantity
from daq.tanks.register import name_key

Operation = Literal["loading", "discharge"]

_FIGURES = ("figure", "figures", "quantity", "qty", "TCV")
COLUMNS = (
    Column("voyage", aliases=("voyage no", "voyage number", "voy", "voy no")),
    Column(
        "ship",
        Kind.QUANTITY,
        ("vessel", *(f"{who} {word}" for who in ("ship", "ship's", "vessel") for word in _FIGURES)),
        accepts_tonnes=True,
    ),
    Column(
        "shore",
        Kind.QUANTITY,
        (
            "bill of lading",
            "B/L",
            "outturn",
            *(f"{who} {word}" for who in ("shore", "B/L") for word in _FIGURES),
        ),
        may_be_empty=True,
        may_be_nil=True,
        accepts_tonnes=True,
    ),
    Column("date", Kind.DATE, ("B/L date", "voyage date"), required=False),
    Column("operation", aliases=("load discharge",), required=False),
    Column("exclude", aliases=("excluded", "reason to exclude"), required=False),
)
_OUTCOMES: dict[vef.Outcome, str] = {
    "qualifies": "The voyage qualifies.",
    "outside-band": "The vessel-to-shore ratio differs from the mean ratio by more than 0.30 %.",
    "gross-error": "The vessel-to-shore ratio is below 0.98000 or above 1.02000.",
}
_SMALLEST_FIGURE = Decimal("0.001")


class VefRequest(SheetRequest):
    """A spreadsheet with the columns voyage, ship and shore."""

    operation: Operation | None = Field(
        None, title="Operation", description="Needed if the file has both loadings and discharges"
    )
    current: Name | None = Field(
        None,
        title="Current voyage",
        description="The name of the present voyage, if the file lists that voyage. The present "
        "voyage is not counted in the factor",
    )
    since: Day | None = Field(
        None,
        title="Date of the vessel's capacity tables",
        description="Voyages before this date are not counted",
    )
    ship_figure: Amount | None = Field(
        None,
        title="Vessel's figure",
        description="The cargo quantity that was measured on board. pycnolab divides this "
        "quantity by the vessel experience factor (VEF). The result has the same unit",
    )


class VoyageView(TypedDict):
    """One voyage. `reason` says why the voyage qualifies or does not qualify."""

    voyage: str
    date: date | None
    ship: Decimal
    shore: Decimal | None
    ratio: float | None
    qualifies: bool
    reason: str


class VefView(TypedDict):
    """A vessel experience factor. `vef` is null if fewer than five voyages qualify."""

    vef: float | None
    method: str
    summary: str
    mean_ratio: float | None
    band: list[float] | None
    qualifying: int
    ship_total: Decimal
    shore_total: Decimal
    adjusted_ship_figure: Decimal | None
    voyages: list[VoyageView]
    reading: ReadingSummary
    notes: list[str]


@dataclass
class _Voyage:
    name: str
    day: date | None
    ship: Decimal
    shore: Decimal | None
    operation: Operation | None
    exclusion: str | None  # why the voyage is not counted

    @property
    def figures(self) -> vef.Figures:
        return vef.Figures(self.ship, self.shore or Decimal(0))


def calculate_vef(request: VefRequest) -> VefView:
    """Read the voyages, and return the VEF with the outcome of each voyage."""
    sheet = read_sheet(request.file, COLUMNS, request.options())
    voyages, notes = _read_voyages(sheet)
    _exclude_by_request(sheet, voyages, request)
    _exclude_older_voyages(sheet, [voyage for voyage in voyages if not voyage.exclusion])
    for voyage in voyages:  # these voyages are among the 20, but cannot qualify
        if not (voyage.exclusion or voyage.shore):
            voyage.exclusion = "The voyage has no shore measurement."
    result = vef.experience_factor([voyage.figures for voyage in voyages if not voyage.exclusion])
    outcomes = iter(result.outcomes)
    views = [_voyage_view(v, None if v.exclusion else next(outcomes)) for v in voyages]
    count = result.outcomes.count("qualifies")
    summary = Message(
        "The vessel experience factor (VEF) is {vef}. Qualifying voyages: {count} of {total}."
        if result.vef
        else "There is no valid vessel experience factor (VEF), because at least {needed} voyages "
        "must qualify. Qualifying voyages: {count} of {total}.",
        vef=result.vef,
        count=count,
        total=len(voyages),
        needed=vef.MIN_QUALIFYING,
    )
    return {
        "vef": float(result.vef) if result.vef else None,
        "method": vef.METHOD,
        "summary": summary,
        "mean_ratio": float(result.mean) if result.mean else None,
        "band": list(map(float, result.band)) if result.band else None,
        "qualifying": count,
        "ship_total": result.qualifying_total.ship,
        "shore_total": result.qualifying_total.shore,
        "adjusted_ship_figure": _adjust(request.ship_figure, result.vef),
        "voyages": views,
        "reading": sheet.reading(),
        "notes": [*sheet.notes, *notes],
    }


def _adjust(typed: str | None, factor: Decimal | None) -> Decimal | None:
    if typed is None:
        return None
    figure, _ = split_quantity(typed, "The vessel's figure", "10020")
    if figure <= 0:
        raise Refused("The vessel's figure must be above zero, not {typed!r}.", typed=typed)
    return round_half_up(figure / factor, "0.001") if factor else None


def _voyage_view(voyage: _Voyage, outcome: vef.Outcome | None) -> VoyageView:
    return {
        "voyage": voyage.name,
        "date": voyage.day,
        "ship": voyage.ship,
        "shore": voyage.shore,
        "ratio": float(vef.ratio(voyage.figures)) if voyage.shore else None,
        "qualifies": outcome == "qualifies",
        "reason": _OUTCOMES[outcome] if outcome else voyage.exclusion or "",
    }


def _read_voyages(sheet: Sheet) -> tuple[list[_Voyage], list[str]]:
    """Return the voyages in the order of the file. The grades of one voyage are added up."""
    voyages: dict[tuple[str, Operation | None], _Voyage] = {}
    first_rows: dict[tuple[str, vef.Figures], int] = {}
    units, notes = set(), []
    for record in sheet.records():
        read = _read_voyage(sheet, record)
        key = name_key(read.name)
        units |= {record[name][1].casefold() for name in ("ship", "shore") if record[name]}
        if (
            first := first_rows.setdefault((f"{key} {read.operation}", read.figures), record.row)
        ) != record.row:
            sheet.add_problem(record, "voyage", f"This row repeats row {first}. Delete one row.")
        voyage = voyages.setdefault((key, read.operation), read)
        if voyage is not read:
            voyage.ship += read.ship
            voyage.shore = voyage.shore + read.shore if voyage.shore and read.shore else None
            voyage.exclusion = voyage.exclusion or read.exclusion
            notes.append(
                f"The rows of voyage {voyage.name} were added up. Each row is treated as one "
                "grade (product) of the same cargo."
            )
    sheet.raise_problems()
    if len(units - {""}) > 1:
        reason = "The figures are in different units: {units}. Convert all figures to one unit."
        raise SheetError(sheet.name, Message(reason, units=", ".join(sorted(units - {""}))))
    if not voyages:
        raise SheetError(sheet.name, "The file has no voyages. Enter one voyage in each row.")
    return list(voyages.values()), list(dict.fromkeys(notes))


def _read_voyage(sheet: Sheet, record: Record) -> _Voyage:
    ship, shore = (Decimal(record[name][0]) if record[name] else None for name in ("ship", "shore"))
    for name, figure in (("ship", ship), ("shore", shore or None)):
        if figure is not None and not _SMALLEST_FIGURE <= figure < MAX_MAGNITUDE:
            sheet.add_problem(
                record, name, "The quantity must be above zero and below 1 000 000 000 000."
            )
    typed = (record["operation"] or "").casefold()
    operation: Operation | None = None
    if re.fullmatch(r"l|load\w*|d|disch\w*\.?", typed):
        operation = "loading" if typed[0] == "l" else "discharge"
    elif "operation" in sheet.positions:
        sheet.add_problem(
            record,
            "operation",
            "The operation must be loading or discharge. Enter one of these two words for the "
            "voyage.",
        )
    reason = (
        record["exclude"]
        if (record["exclude"] or "").casefold() not in ("", "no", "n", "-", "false")
        else None
    )
    exclusion = reason and f"The voyage is excluded in the file: {reason}"
    return _Voyage(
        record["voyage"], record["date"], ship or Decimal(0), shore or None, operation, exclusion
    )


def _exclude_by_request(sheet: Sheet, voyages: list[_Voyage], request: VefRequest) -> None:
    if not request.operation and len({voyage.operation for voyage in voyages}) > 1:
        question = (
            "The file has both loadings and discharges. Select the operation for which the vessel "
            "experience factor (VEF) is calculated."
        )
        raise SheetError(sheet.name, ask_to_choose(question, operation=("loading", "discharge")))
    if request.since and not all(voyage.day for voyage in voyages):
        raise SheetError(
            sheet.name,
            "To exclude the voyages before the date of the vessel's capacity tables, enter a date "
            "for every voyage.",
        )
    current = request.current and name_key(request.current)
    if current and current not in (name_key(voyage.name) for voyage in voyages):
        raise Refused(
            "The file has no voyage {voyage!r}. Check the spelling of the current voyage. If the "
            "file lists only earlier voyages, leave the current voyage empty.",
            voyage=request.current,
        )
    for voyage in voyages:
        if name_key(voyage.name) == current:
            voyage.exclusion = "This is the current voyage."
        elif request.operation and voyage.operation not in (None, request.operation):
            voyage.exclusion = f"The voyage is not a {request.operation}."
        elif request.since and voyage.day and voyage.day < request.since:
            voyage.exclusion = "The voyage was before the date of the vessel's capacity tables."


def _exclude_older_voyages(sheet: Sheet, voyages: list[_Voyage]) -> None:
    """Keep the latest voyages, by their dates or else by the numbers in their names."""
    if len(voyages) <= vef.MAX_VOYAGES:
        return
    if all(voyage.day for voyage in voyages):
        oldest_first = sorted(voyages, key=lambda voyage: voyage.day or date.min)
    else:
        numbers = [list(map(int, re.findall("[0-9]{1,18}", voyage.name))) for voyage in voyages]
        directions = {(a < b) - (a > b) for a, b in pairwise(numbers)}
        if directions not in ({1}, {-1}):
            reason = (
                "The file has more than {limit} voyages, and does not show which are the latest. "
                "Add a column with the date of every voyage."
            )
            raise SheetError(sheet.name, Message(reason, limit=vef.MAX_VOYAGES))
        oldest_first = voyages[:: directions.pop()]
    for voyage in oldest_first[: -vef.MAX_VOYAGES]:
        voyage.exclusion = f"The voyage is not among the {vef.MAX_VOYAGES} latest voyages."
