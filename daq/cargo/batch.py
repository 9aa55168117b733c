"""A tank sheet in, and the same rows out with their results, in flat memory.

tanks = TankSheet(path_or_upload, sources, into="csv")
write_csv(stream, tanks.header, tanks.rows())
tanks.done, tanks.failed, tanks.first_problem, tanks.sheet.notes
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from operator import itemgetter
from pathlib import Path
from typing import Any, Literal, TypeVar

from typing_extensions import TypedDict

from daq.cargo.quantities import temperature_of, volume_of, volume_unit
from daq.cargo.sources import Sources
from daq.cargo.tank_columns import COLUMNS, OF_THE_CARGO, cargo_in
from daq.lab.errors import Refused
from daq.methods.errors import OutsideMethod
from daq.methods.vcf.conversion import Basis, Cargo, basis_of
from daq.methods.vcf.table import Table
from daq.methods.vcf.units import LARGEST, reported
from daq.methods.vcf.weight import WEIGHT_UNITS
from daq.spreadsheets.reader import Problem, SheetOptions, Upload, read_sheet
from daq.spreadsheets.reading import Reading
from daq.spreadsheets.restating import restated_cells, restated_header

T = TypeVar("T")

RESULTS = [
    *("vcf", "volume_base", "weight_vacuo", "weight_air", "error"),
    *("volume_unit", "weight_unit", "standard", "vcf_notes"),
]
_REMEMBERED = 50_000  # cargoes and factors together; then all are forgotten, to bound the memory

# A temperature cell's VCF, the same as it is written out, and its notes; or why it has none.
_Factor = tuple[Decimal, object, str] | str
# What a row's product, base and density settle: the basis, its table's factors so far, the weight
# unit, the standard and notes; or the fault. Plain tuples, as they are unpacked for every row.
_Cargo = tuple[Basis, dict[str, _Factor], str | None, str, str] | str


class Tally(TypedDict):
    converted: int
    failed: int
    notes: list[str]
    reading: Reading


class BatchView(Tally):
    """A row has the sheet's own columns, and then the results."""

    rows: list[dict[str, Any]]


class TankSheet:
    """For a file, the header and the cells are restated so that it reads as this sheet does."""

    def __init__(
        self,
        source: Path | Upload,
        sources: Sources,
        options: SheetOptions | None = None,
        *,
        into: Literal["csv", "xlsx"] | None = None,
        edition_2009: bool = False,
        exact_base: bool = False,
    ) -> None:
        self.sheet = sheet = read_sheet(source, COLUMNS, options, RESULTS)
        self._sources = sources
        self._edition_2009, self._exact_base = edition_2009, exact_base
        self._parsers = {name: sheet.parsers.of(name) for name in sheet.positions}
        self._cargo_columns = [name for name in OF_THE_CARGO if name in sheet.positions]
        self._cargoes: dict[tuple[str, ...], _Cargo] = {}
        self._factors: dict[Table, dict[str, _Factor]] = {}
        self._remembered = 0
        # Rows that are text throughout are written several times as fast.
        self._as_text = into == "csv"
        self._empty = "" if self._as_text else None
        self._restate = restated_cells(sheet, into == "xlsx") if into else None

        given = restated_header(sheet) if into else sheet.header
        self.header = [f"given_{name}" if name in RESULTS else name for name in given] + RESULTS
        self.done = self.failed = 0
        self.first_problem: str | None = None

    def rows(self) -> Iterator[Sequence[object]]:
        """A row that cannot be converted keeps its place, with the reason under `error`."""
        positions, restate = self.sheet.positions, self._restate
        cargo_cells = itemgetter(*(positions[name] for name in self._cargo_columns))
        temperature_at, volume_at = positions["temperature"], positions.get("volume", 0)
        parse_volume = self._parsers.get("volume", _no_volume)
        known_cargo, as_text, empty = self._cargoes.get, self._as_text, self._empty

        for row, cells, fault in self.sheet.rows():
            self.done += 1
            key, temperature, volume = cargo_cells(cells), cells[temperature_at], cells[volume_at]
            if restate:
                restate(cells)
            cargo = (
                fault or known_cargo(key) or self._remember(self._cargoes, key, self._cargo(key))
            )
            if isinstance(cargo, str):
                yield self._failure(row, cells, cargo, out_of_line=fault is not None)
                continue
            basis, factors, weight_unit, standard, notes = cargo
            factor = factors.get(temperature) or self._remember(
                factors, temperature, self._factor(basis, temperature)
            )
            if isinstance(factor, str):
                yield self._failure(row, cells, factor)
                continue
            vcf, shown, factor_notes = factor
            if factor_notes:
                notes = f"{factor_notes} {notes}".strip()
            try:
                if (written := parse_volume(volume)) is None:
                    yield *cells, shown, *[empty] * 6, standard, notes
                    continue
                amount, unit = Decimal(written[0]), volume_unit(written[1])
                if amount.is_signed() or amount >= LARGEST:
                    volume_of(written)  # names the fault, and is too slow to make for every row
            except (Refused, OutsideMethod) as error:
                yield self._failure(row, cells, self._about("volume", volume, error))
                continue
            found: Sequence[object] = basis.quantities(amount, unit, vcf)
            if as_text:
                at_base, vacuo, air = found
                found = (
                    (str(at_base), str(vacuo), str(air)) if weight_unit else (str(at_base), "", "")
                )
            yield *cells, shown, *found, empty, unit, weight_unit, standard, notes

    def tally(self) -> Tally:
        """Once the rows have been gone through."""
        return {
            "converted": self.done - self.failed,
            "failed": self.failed,
            "notes": self.sheet.notes,
            "reading": self.sheet.reading(),
        }

    def as_json(self, rows: Iterable[Sequence[object]]) -> BatchView:
        named = [dict(zip(self.header, map(_as_number, row), strict=True)) for row in rows]
        return {**self.tally(), "rows": named}

    def _remember(self, memory: dict[Any, T], key: object, value: T) -> T:
        self._remembered += 1
        if self._remembered % _REMEMBERED == 0:
            self._cargoes.clear()
            self._factors.clear()
        memory[key] = value
        return value

    def _cargo(self, cells: tuple[str, ...]) -> _Cargo:
        given = dict(zip(self._cargo_columns, cells, strict=True))

        def read(column: str, meaning: Callable[[Any], T]) -> T | None:
            return self._read(column, given[column], meaning) if column in given else None

        try:
            contents, base = cargo_in(read, self._sources)
            terms = {"edition_2009": self._edition_2009, "exact_base": self._exact_base}
            basis = basis_of(Cargo(contents.product, base, contents.density, None, **terms))
        except (Refused, OutsideMethod) as error:
            return str(error)
        remarks = [*contents.origin.warnings, *basis.warnings, *basis.notes]
        if self._exact_base:  # a sheet shows no working, and its reader will expect Table 3
            remarks.append(f"VCF = {basis.table.formula}.")
        return (
            basis,
            self._factors.setdefault(basis.table, {}),  # tanks of any density share these
            WEIGHT_UNITS[base.scale] if basis.density else self._empty,
            basis.table.standard,
            " ".join(remarks),
        )

    def _factor(self, basis: Basis, cell: str) -> _Factor:
        scale = basis.table.base.scale
        try:
            observed = self._read("temperature", cell, lambda text: temperature_of(text, scale))
            if observed is None:
                return "The temperature is missing. Fill it in."
            factor = basis.table.factor(observed)
        except (Refused, OutsideMethod) as error:
            return str(error)
        shown = reported(factor.vcf)
        return (
            factor.vcf,
            str(shown) if self._as_text else shown,
            " ".join(factor.warnings + factor.notes),
        )

    def _read(self, column: str, cell: str, meaning: Callable[[Any], T]) -> T | None:
        try:
            written = self._parsers[column](cell)
            return None if written is None else meaning(written)
        except (Refused, OutsideMethod) as error:
            raise Refused(self._about(column, cell, error)) from None

    def _about(self, column: str, cell: str, error: Exception) -> str:
        label = self.sheet.header[self.sheet.positions[column]]
        return str(Problem(str(error), column=label, value=str(cell)))

    def _failure(
        self, row: int, cells: list[str], reason: str, out_of_line: bool = False
    ) -> Sequence[object]:
        self.failed += 1
        self.first_problem = self.first_problem or f"row {row}: {reason}"
        if out_of_line:  # cut to the header's width, it would pass for a sound row next time
            cells[self.sheet.positions["temperature"]] += " (check this row)"
        return *cells, *(reason if name == "error" else self._empty for name in RESULTS)


def _as_number(cell: object) -> object:
    return float(cell) if isinstance(cell, Decimal) else cell


def _no_volume(cell: str) -> None:
    """Stands in for the parser where a sheet has no volume column."""
