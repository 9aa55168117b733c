"""A tank sheet in, and the same rows out with their results, in flat memory.

tanks = TankSheet(path_or_upload, sources)
write_csv(stream, tanks.header, tanks.rows())
tanks.done, tanks.failed, tanks.first_problem
"""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from operator import itemgetter
from pathlib import Path
from typing import Any, TypeVar

from daq.cargo.quantities import base_of, density_of, temperature_of, volume_of, volume_unit
from daq.cargo.sources import Sources
from daq.lab.errors import Refused
from daq.methods.errors import OutsideMethod
from daq.methods.vcf.conversion import Basis, Cargo, basis_of
from daq.methods.vcf.table import Table
from daq.methods.vcf.units import LARGEST, LITRES, ONE_G_ML, reported
from daq.methods.vcf.weight import WEIGHT_UNITS
from daq.sheets.reader import Column, Kind, Problem, SheetOptions, Upload, read_sheet

T = TypeVar("T")

COLUMNS = (
    Column("product", aliases=("cargo", "grade", "product name")),
    Column(
        "temperature",
        Kind.QUANTITY,
        ("temp", "observed temperature", "observed temp", "tank temperature", "tank temp"),
        units=("C", "F"),
    ),
    Column(
        "base",
        Kind.QUANTITY,
        ("base temperature", "base temp", "reference temperature"),
        units=("C", "F"),
    ),
    Column(
        "volume",
        Kind.QUANTITY,
        ("vol", "observed volume", "gross observed volume", "GOV"),
        required=False,
        units=tuple(LITRES),
    ),
    Column(
        "density",
        Kind.QUANTITY,
        ("density in vacuo", "density vacuo", "density at base"),
        required=False,
        units=tuple(ONE_G_ML),
    ),
    Column("certificate", aliases=("certificate number", "certificate no", "cert"), required=False),
)
RESULTS = [
    *("vcf", "volume_base", "weight_vacuo", "weight_air", "error"),
    *("volume_unit", "weight_unit", "standard", "vcf_notes"),
]
_REMEMBERED = 50_000  # cargoes and factors together; then all are forgotten, to bound the memory

# A temperature cell's VCF, the same as it is written out, and its notes; or why it has none.
_Factor = tuple[Decimal, Decimal, str] | str
# What a row's product, base and density settle: the basis, its table's factors so far, the weight
# unit, the standard and notes; or the fault. Plain tuples, as they are unpacked for every row.
_Cargo = tuple[Basis, dict[str, _Factor], str | None, str, str] | str


class TankSheet:
    def __init__(
        self,
        source: Path | Upload,
        sources: Sources,
        options: SheetOptions | None = None,
        *,
        edition_2009: bool = False,
        exact_base: bool = False,
    ) -> None:
        self._sheet = sheet = read_sheet(source, COLUMNS, options)
        self._sources = sources
        self._edition_2009, self._exact_base = edition_2009, exact_base
        self._parsers = {name: sheet.parser(name) for name in sheet.positions}
        self._cargo_columns = [n for n in sheet.positions if n not in ("temperature", "volume")]
        self._cargoes: dict[tuple[str, ...], _Cargo] = {}
        self._factors: dict[Table, dict[str, _Factor]] = {}
        self._remembered = 0

        # A sheet that came from here has its results replaced, not added a second time.
        again = sheet.header[-len(RESULTS) :] == RESULTS
        given = sheet.header[: -len(RESULTS)] if again else sheet.header
        self.header = [f"given_{name}" if name in RESULTS else name for name in given] + RESULTS
        self.notes = [*sheet.notes, *self._unused_columns(given)]
        self.expected_rows = sheet.expected_rows
        self.done = self.failed = 0
        self.first_problem: str | None = None

    def rows(self) -> Iterator[Sequence[object]]:
        """A row that cannot be converted keeps its place, with the reason under `error`."""
        positions, width = self._sheet.positions, len(self.header) - len(RESULTS)
        cargo_cells = itemgetter(*(positions[name] for name in self._cargo_columns))
        temperature_at, volume_at = positions["temperature"], positions.get("volume", 0)
        parse_volume = self._parsers.get("volume", _no_volume)
        known_cargo = self._cargoes.get

        for row, cells, fault in self._sheet.rows():
            self.done += 1
            key = cargo_cells(cells)
            cargo = (
                fault or known_cargo(key) or self._remember(self._cargoes, key, self._cargo(key))
            )
            if isinstance(cargo, str):
                yield self._failure(row, cells[:width], cargo)
                continue
            basis, factors, weight_unit, standard, notes = cargo
            cell = cells[temperature_at]
            factor = factors.get(cell) or self._remember(factors, cell, self._factor(basis, cell))
            if isinstance(factor, str):
                yield self._failure(row, cells[:width], factor)
                continue
            vcf, shown, factor_notes = factor
            if factor_notes:
                notes = f"{factor_notes} {notes}".strip()
            cell = cells[volume_at]
            try:
                if (written := parse_volume(cell)) is None:
                    yield *cells[:width], shown, None, None, None, None, None, None, standard, notes
                    continue
                amount, unit = Decimal(written[0]), volume_unit(written[1])
                if amount.is_signed() or amount >= LARGEST:
                    volume_of(written)  # names the fault, and is too slow to make for every row
            except (Refused, OutsideMethod) as error:
                yield self._failure(row, cells[:width], self._about("volume", cell, error))
                continue
            at_base, vacuo, air = basis.quantities(amount, unit, vcf)
            result: list[Any] = cells
            result[width:] = shown, at_base, vacuo, air, None, unit, weight_unit, standard, notes
            yield result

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
            if (base := read("base", base_of)) is None:
                return "The base is missing. Write it as in 15C, 20C or 60F."
            contents = self._sources.contents(
                read("product", str),
                read("density", density_of),
                certificate=read("certificate", str),
            )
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
            WEIGHT_UNITS[base.scale] if basis.density else None,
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
        return factor.vcf, reported(factor.vcf), " ".join(factor.warnings + factor.notes)

    def _read(self, column: str, cell: str, meaning: Callable[[Any], T]) -> T | None:
        try:
            written = self._parsers[column](cell)
            return None if written is None else meaning(written)
        except (Refused, OutsideMethod) as error:
            raise Refused(self._about(column, cell, error)) from None

    def _about(self, column: str, cell: str, error: Exception) -> str:
        label = self._sheet.header[self._sheet.positions[column]]
        return str(Problem(str(error), column=label, value=str(cell)))

    def _failure(self, row: int, cells: list[str], reason: str) -> Sequence[object]:
        self.failed += 1
        self.first_problem = self.first_problem or f"row {row}: {reason}"
        return *cells, *(reason if name == "error" else None for name in RESULTS)

    def _unused_columns(self, header: list[str]) -> Iterator[str]:
        """`Density at 20C` is not the density at the base, and its owner should hear so."""
        for name in ("volume", "density", "certificate"):
            alike = [label for label in header if name in label.casefold()]
            if alike and name not in self._sheet.positions:
                yield f"The column {alike[0]!r} was not used. If it is the {name}, name it {name}."


def _no_volume(cell: str) -> None:
    """Stands in for the parser where a sheet has no volume column."""
