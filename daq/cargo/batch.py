"""Convert every row of a spreadsheet of tanks, in constant memory.

Pass `TankSheet.header` and `TankSheet.rows()` to a spreadsheet writer, and then read `summary()`.
"""

# ruff: noqa: RUF009  # request_field returns a dataclass field

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from typing_extensions import TypedDict

from daq.cargo.adjustments import (
    ADJUSTMENT_FIELDS,
    SHELL_DETAILS,
    Adjustments,
    parse_volume_in_unit,
)
from daq.cargo.contents import TankContents
from daq.cargo.parsing import entry_text, parse_volume, parse_volume_unit, with_base
from daq.cargo.relative_density import last_digit_g_ml, require_same_density
from daq.cargo.reports.gaugings import Gauging
from daq.cargo.reports.stated_gov import reconcile_gov
from daq.cargo.single_conversion import EDITION_FIELD, EXACT_BASE_FIELD, Edition
from daq.cargo.sources import ContentsLookup
from daq.cargo.tank_columns import (
    COLUMNS,
    CONTENTS_COLUMNS,
    GOV,
    columns_with_both_volumes,
    gov_beside_volume,
)
from daq.cargo.tank_input import TankValues, request_field
from daq.lab.errors import Refused
from daq.messages import Message
from daq.methods.errors import OutsideMethod
from daq.methods.vcf.conversion import basis_of
from daq.methods.vcf.family import Basis, Cargo
from daq.methods.vcf.table import Table
from daq.methods.vcf.units import (
    MAX_MAGNITUDE,
    Density,
    Gravity,
    Temperature,
    Volume,
    round_to_15_digits,
)
from daq.methods.vcf.weight import WEIGHT_UNITS
from daq.spreadsheets.cells import column_letter
from daq.spreadsheets.normalise import cell_normaliser, normalised_header
from daq.spreadsheets.reader import Problem, Sheet, SheetError, SheetOptions, Upload, read_sheet
from daq.spreadsheets.summary import ReadingSummary

if TYPE_CHECKING:
    from daq.lab.requests import FormFlag, WithUnit

T = TypeVar("T")

RESULT_COLUMNS = [
    *("vcf", "volume_base", "weight_vacuo", "weight_air", "error"),
    *("volume_unit", "weight_unit", "standard", "vcf_notes"),
]
_CACHE_SIZE = 50_000  # cargoes and factors together. A full cache is cleared
_GOV_TERMS = ("base", "temperature", "shell_factor")
_TOV_DISAGREES = (
    "Warning: the stated gross observed volume (GOV) differs from the total observed volume "
    "(TOV) after the corrections for free water, roof and shell. The results use the stated GOV. "
    "Check both volumes."
)

# The cached values are plain tuples, because every row unpacks them. A string is an error message.
# For a temperature cell: the VCF, the VCF as it is written, and the notes.
_CachedFactor = tuple[Decimal, object, str] | str
# For a row's product, base temperature and density: the basis, the cached factors of its table,
# the weight unit, the standard and the notes.
_CachedCargo = tuple[Basis, dict[str, _CachedFactor], str | None, str, str] | str


@dataclass(frozen=True, kw_only=True)
class BatchRequest:
    """A spreadsheet of tanks, and the terms that apply to all its rows."""

    base: WithUnit | None = request_field(
        "Base temperature",
        "The base temperature to use for rows that do not state a base temperature",
    )
    edition: Edition | None = request_field(*EDITION_FIELD)
    exact_base: FormFlag = request_field(*EXACT_BASE_FIELD, False)


class BatchSummary(TypedDict):
    """The numbers of converted and failed rows, and how the spreadsheet was read."""

    converted: int
    failed: int
    notes: list[str]
    reading: ReadingSummary


class BatchView(BatchSummary):
    """A converted spreadsheet. Each row has the original columns, followed by the results."""

    rows: list[dict[str, Any]]


@dataclass
class _RowValues(TankValues):
    """Some cells of one row, by column name. An error names the cell's column and value."""

    sheet: Sheet
    parsers: Mapping[str, Callable[[str], Any]]
    cells: Mapping[str, str]

    def read(self, name: str, parse: Callable[[Any], T]) -> T | None:
        if name not in self.cells:
            return None
        try:
            entry = self.parsers[name](self.cells[name])
            return None if entry is None else parse(entry)
        except (Refused, OutsideMethod) as error:
            raise Refused(_cell_error(self.sheet, name, self.cells[name], error)) from None

    def entered_density(self) -> Density | Gravity | None:
        density = super().entered_density()
        if isinstance(density, Density) and (density.at or density.in_air):
            # Beside a certificate, this only repeats the certified density on another basis.
            return density if self.read("certificate", str) is None else None
        return density

    def contents(self, sources: ContentsLookup) -> TankContents:
        self.check_relative_density_header(self.sheet.header_text("relative_density"))
        contents = super().contents(sources)
        if contents.origin.certificate and isinstance(
            repeated := super().entered_density(), Density
        ):
            cargo = Cargo(contents.product, self.base_temperature(), contents.density)
            require_same_density(cargo, [repeated], last_digit_g_ml(repeated))
        return contents

    def adjustments(self) -> Adjustments:
        """Return the row's free water, floating roof and shell."""
        texts = {name: self.read(name, entry_text) or "" for name in ADJUSTMENT_FIELDS}
        adjustments = Adjustments(**texts)
        adjustments.check_roof_header(self.sheet.header_text("roof"))
        return adjustments

    def gross_volume(self, volume: Volume, base: Temperature) -> Decimal:
        """Return the row's GOV. Raise Refused if the row states a TOV and a GOV that disagree."""
        adjustments, liquid = self.adjustments(), self.observed_temperature(base.scale)
        total, gov = ("tov", "volume") if "tov" in self.cells else ("volume", "gov")
        if total in self.cells and gov in self.cells:
            columns = {"volume": total, "gov": gov} | {name: name for name in _GOV_TERMS}
            texts = {key: self.read(name, entry_text) or "" for key, name in columns.items()}
            if texts["volume"]:
                adjustments = gauging = reconcile_gov(Gauging(row=0, **texts, **vars(adjustments)))[
                    0
                ]
                volume = Volume(
                    parse_volume_in_unit(volume.unit, gauging.volume or ""), volume.unit
                )
        return adjustments.gross_volume(volume, liquid, base)


class TankSheet:
    """A spreadsheet of tanks, whose rows are converted while they are read.

    `into` is the format of the output file, if any. The header and the cells are then normalised,
    so that the output can be read again with the same meaning. `format_error` turns a message into
    the text of the `error` column.
    """

    def __init__(
        self,
        source: Path | Upload,
        sources: ContentsLookup,
        options: SheetOptions | None = None,
        request: BatchRequest | None = None,
        *,
        into: Literal["csv", "xlsx"] | None = None,
        format_error: Callable[[str], str] = str,
    ) -> None:
        self._request = request or BatchRequest()
        options = with_base(options or SheetOptions(), self._request.base)
        self.sheet = sheet = _read_tanks(source, options)
        self._sources, self._format_error = sources, format_error
        self._parsers = {name: sheet.parsers.parser_for(name) for name in sheet.positions}
        self._cargo_columns = [name for name in CONTENTS_COLUMNS if name in sheet.positions]
        if not sheet.positions.keys() & {"density", "relative_density"}:
            sheet.unused_columns |= sheet.positions.keys() & {"density_at"}
        self._cargoes: dict[tuple[str, ...], _CachedCargo] = {}
        self._factors: dict[Table, dict[str, _CachedFactor]] = {}
        self._cached_count = 0
        # Rows that contain only text are written several times faster.
        self._as_text = into == "csv"
        self._empty = "" if self._as_text else None
        self._normalise = cell_normaliser(sheet, into == "xlsx") if into else None

        header = normalised_header(sheet) if into else sheet.header
        self.header = [f"given_{name}" if name in RESULT_COLUMNS else name for name in header]
        self.header += RESULT_COLUMNS
        self.done = self.failed = 0
        self.first_problem: str | None = None

    def rows(self) -> Iterator[Sequence[object]]:
        """Yield each row with its results. A row that fails has the reason under `error`."""
        positions, normalise = self.sheet.positions, self._normalise
        cargo_cells = itemgetter(*(positions[name] for name in self._cargo_columns))
        temperature_at, volume_at = positions["temperature"], positions.get("volume", 0)
        split_volume = self._parsers.get("volume", _no_volume)
        cached_cargo, as_text, empty = self._cargoes.get, self._as_text, self._empty
        has_adjustments = not positions.keys().isdisjoint((*ADJUSTMENT_FIELDS, "gov", "tov"))
        self.sheet.unused_columns |= positions.keys() & {*SHELL_DETAILS}  # until a row uses them

        for row, cells, fault in self.sheet.rows():
            self.done += 1
            key, temperature, volume = cargo_cells(cells), cells[temperature_at], cells[volume_at]
            entered = [*cells] if has_adjustments else None
            if normalise:
                normalise(cells)
            cargo = fault or cached_cargo(key) or self._cache(self._cargoes, key, self._cargo(key))
            if isinstance(cargo, str):
                yield self._failed_row(row, cells, cargo, is_misaligned=fault is not None)
                continue
            basis, factors, weight_unit, standard, notes = cargo
            factor = factors.get(temperature) or self._cache(
                factors, temperature, self._factor(basis, temperature)
            )
            if isinstance(factor, str):
                yield self._failed_row(row, cells, factor)
                continue
            vcf, written_vcf, factor_notes = factor
            notes = f"{factor_notes} {notes}".strip() if factor_notes else notes
            try:
                if (entry := split_volume(volume)) is None:
                    yield *cells, written_vcf, *[empty] * 6, standard, notes
                    continue
                amount, unit = Decimal(entry[0]), parse_volume_unit(entry[1])
                if amount.is_signed() or amount >= MAX_MAGNITUDE:
                    parse_volume(entry)  # raises the error, but is too slow to call for every row
            except (Refused, OutsideMethod) as error:
                yield self._failed_row(row, cells, _cell_error(self.sheet, "volume", volume, error))
                continue
            gross = self._gross(entered, amount, unit, basis, notes) if entered else (amount, notes)
            if isinstance(gross, str):
                yield self._failed_row(row, cells, gross)
                continue
            amount, notes = gross
            results: Sequence[object] = basis.quantities(amount, unit, vcf)
            if as_text:
                at_base, vacuo, air = results
                results = (
                    (str(at_base), str(vacuo), str(air)) if weight_unit else (str(at_base), "", "")
                )
            yield *cells, written_vcf, *results, empty, unit, weight_unit, standard, notes

    def summary(self) -> BatchSummary:
        """Return the counts and notes, which are complete only after all rows have been read."""
        no_rows = [] if self.done else ["The spreadsheet has no rows below its header."]
        return {
            "converted": self.done - self.failed,
            "failed": self.failed,
            "notes": [*self.sheet.notes, *no_rows],
            "reading": self.sheet.reading(),
        }

    def as_json(self, rows: Iterable[Sequence[object]]) -> BatchView:
        """Return converted rows by column name, with the summary."""
        objects = [dict(zip(self.header, map(_json_cell, row), strict=True)) for row in rows]
        return {**self.summary(), "rows": objects}

    def _cache(self, cache: dict[Any, T], key: object, value: T) -> T:
        self._cached_count += 1
        if self._cached_count % _CACHE_SIZE == 0:
            self._cargoes.clear()
            self._factors.clear()
        cache[key] = value
        return value

    def _cargo(self, cells: tuple[str, ...]) -> _CachedCargo:
        by_column = dict(zip(self._cargo_columns, cells, strict=True))
        tank, request = _RowValues(self.sheet, self._parsers, by_column), self._request
        try:
            base, contents = tank.base_temperature(), tank.contents(self._sources)
            terms = request.edition == "2009", request.exact_base
            product = contents.product.in_edition(request.edition)
            basis = basis_of(Cargo(product, base, contents.density, None, *terms))
        except (Refused, OutsideMethod) as error:
            return str(error)
        origin = self._sources.with_layering_warning(contents).origin
        notes = [*origin.warnings, *basis.warnings, *basis.notes]
        if request.exact_base:  # no column shows the formula, and a reader expects Table 3
            notes.append(f"VCF = {basis.table.formula}.")
        return (
            basis,
            self._factors.setdefault(basis.table, {}),  # shared by tanks of any density
            WEIGHT_UNITS[base.scale] if basis.density else self._empty,
            basis.table.standard,
            " ".join(notes),
        )

    def _factor(self, basis: Basis, cell: str) -> _CachedFactor:
        tank = _RowValues(self.sheet, self._parsers, {"temperature": cell})
        try:
            factor = basis.table.factor(tank.observed_temperature(basis.table.base.scale))
        except (Refused, OutsideMethod) as error:
            return str(error)
        rounded = round_to_15_digits(factor.vcf)
        return (
            factor.vcf,
            str(rounded) if self._as_text else rounded,
            " ".join(factor.warnings + factor.notes),
        )

    def _gross(
        self, cells: list[str], amount: Decimal, unit: str, basis: Basis, notes: str
    ) -> tuple[Decimal, str] | str:
        """Return a row's gross observed volume and its notes, or an error message."""
        by_column = {name: cells[position] for name, position in self.sheet.positions.items()}
        tank, base = _RowValues(self.sheet, self._parsers, by_column), basis.table.base
        states_tov = "tov" in by_column  # the volume is then the GOV, which needs no adjustment
        try:
            gross = tank.gross_volume(Volume(amount, unit), base)
        except (Refused, OutsideMethod) as error:
            self.sheet.unused_columns.difference_update(SHELL_DETAILS)
            return (amount, f"{_TOV_DISAGREES} {notes}".strip()) if states_tov else str(error)
        self.sheet.unused_columns -= {*SHELL_DETAILS} - tank.adjustments().unused_fields
        if gross == amount or states_tov:
            return amount, notes
        note = Message(
            "After the adjustments for free water, roof and shell, the gross observed volume is "
            "{gross:f} {unit}.",
            gross=round_to_15_digits(gross).normalize(),
            unit=unit,
        )
        return gross, f"{note} {notes}".strip()

    def _failed_row(
        self, row: int, cells: list[str], reason: str, is_misaligned: bool = False
    ) -> Sequence[object]:
        self.failed += 1
        self.first_problem = self.first_problem or str(Problem(reason, row))
        if is_misaligned:  # cut to the width of the header, the row would look valid next time
            cells[self.sheet.positions["temperature"]] += " (check this row)"
        error = self._format_error(reason)
        return *cells, *(error if name == "error" else self._empty for name in RESULT_COLUMNS)


def _read_tanks(source: Path | Upload, options: SheetOptions) -> Sheet:
    """Open a spreadsheet of tanks. If it has both a TOV and a GOV, read both, to compare them."""
    sheet = read_sheet(source, COLUMNS, options, RESULT_COLUMNS)
    position = sheet.positions.get("volume")
    if position is None and (gov := gov_beside_volume(sheet.header)) is not None:
        # As in a quantity report, the GOV is used if no column is selected for the volume.
        options = replace(options, columns={**options.columns, "volume": column_letter(gov)})
        return read_sheet(source, COLUMNS, options, RESULT_COLUMNS)
    if position is None or not (columns := columns_with_both_volumes(sheet.header, position)):
        return sheet
    try:
        return read_sheet(source, columns, options, RESULT_COLUMNS)
    except SheetError:
        if GOV in columns:
            raise
        return sheet  # the GOV alone gives the results, and the TOV is listed as not read


def _cell_error(sheet: Sheet, column: str, cell: str, error: Exception) -> str:
    return str(Problem(str(error), column=sheet.header[sheet.positions[column]], value=str(cell)))


def _no_volume(cell: str) -> None:
    """Return None for every row of a spreadsheet that has no volume column."""


def _json_cell(cell: object) -> object:
    return float(cell) if isinstance(cell, Decimal) else cell
