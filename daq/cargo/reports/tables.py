"""The tables of a quantity report, as templates. Reports of earlier releases lack some keys."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from typing_extensions import TypedDict

from daq.cargo.reports.quantity import COMPARED_FIGURES
from daq.documents.layout import Field, joined
from daq.methods.vcf.convention import VOLUME_DECIMALS
from daq.methods.vcf.quantity import tank_key

TONNES = "0.001"
# Enough to reproduce the kilogram in 100,000 t. The hyphen drops trailing zeros.
_UNROUNDED_FACTOR = "0.000000001-"
_WEIGHT_HEADERS = "Weight in vacuo (t)", "Weight in air (t)"
_TANKS_SIDE_BY_SIDE = 4
_MOMENTS = "opening", "closing"


class Table(TypedDict):
    """A table of texts. Numbers start at column `figures_from`. A total is the last row."""

    title: str
    header: list[str]
    rows: list[list[str]]
    figures_from: int
    has_total: bool


def _step(decimals: int) -> str:
    return f"{10**-decimals:.{decimals}f}"


def _table(
    title: str,
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    text_columns: int = 1,
    *,
    has_total: bool = False,
) -> Table:
    """Build a table without its empty columns."""
    kept = [column for column in range(len(header)) if any(row[column] for row in rows)]
    return {
        "title": title,
        "header": [header[column] for column in kept],
        "rows": [[row[column] for column in kept] for row in rows],
        "figures_from": sum(column < text_columns for column in kept),
        "has_total": has_total,
    }


def gauging_name(tank: Field) -> str:
    """Return a tank's name, followed by "opening" or "closing" in a transfer."""
    return joined(", ", [tank["tank"], tank["gauging"]])


def _part(field: Field, *keys: str) -> Field:
    """Return a nested value, which is empty if any part of the path is absent."""
    for key in keys:
        field = field[key] if field else Field(None)
    return field


def _number(figures: Field, key: str, step: str, sign: int = 1) -> str:
    """Format a figure times `sign`, so that a quantity delivered is printed as positive."""
    if (value := figures[key].value) is None or sign > 0:
        return f"{figures[key]:{step}}"
    return f"{'−' * (value > 0)}{figures[key]:abs{step}}"


def sign_of(total: Field) -> int:
    """Return -1 for a quantity that left the tanks, and otherwise 1."""
    return -1 if total["tonnes_air"].value < 0 else 1


class ReportTables:
    """Builds the tables of one report."""

    def __init__(self, view: Field) -> None:
        self._view, self._tanks = view, list(view["tanks"])
        self._convention = view["convention"].value or {}
        self._is_vessel = view["kind"].value == "ullage"
        self._has_one_unit = len({tank["volume_unit"].value for tank in self._tanks}) == 1
        self._unit = f" ({view['total']['volume_unit']:unit})" * self._has_one_unit
        self._base = f"{view['base']:temperature}"
        self._used = {key for tank in self._tanks for key, value in tank.value.items() if value}

    def direction(self, total: Field) -> str:
        """Return the trade's word for the change in the tanks, such as "delivered"."""
        words = ("discharged", "loaded") if self._is_vessel else ("delivered", "received")
        return words[sign_of(total) > 0]

    def volume(self, figures: Field, key: str, sign: int = 1, unit: str | None = None) -> str:
        """Format a volume without its unit. A volume that is not rounded gets a further decimal."""
        decimals = VOLUME_DECIMALS[unit or figures["volume_unit"].value]
        decimals += not self._convention.get("round_volumes")
        return _number(figures, key, _step(decimals), sign)

    def tables(self) -> list[Table]:
        """Return the tables in the order of the report."""
        view = self._view
        is_side_by_side = not self._is_vessel and (view["transfers"] or view["kind"])
        tables = [
            *self._summary(),
            self._comparisons(),
            *(self._side_by_side() if is_side_by_side else self._tank_rows()),
            *self._product_totals(),
            self._rows_used(),
        ]
        return [table for table in tables if table["rows"]]

    def _cell(self, figures: Field, key: str, sign: int = 1) -> str:
        text = self.volume(figures, key, sign)
        return text if self._has_one_unit or not text else f"{text} {figures['volume_unit']:unit}"

    def _factor(self, tank: Field, key: str, decimals_key: str) -> str:
        decimals = self._convention.get(decimals_key)
        if key == "density_air_g_ml" and decimals and self._convention["air"] != "formula":
            decimals = max(decimals, 4) if self._convention["air"] == "minus-0.0011" else None
        return f"{tank[key]:{_step(decimals) if decimals else _UNROUNDED_FACTOR}}"

    def _weights(self, figures: Field, sign: int = 1, kind: str = "tonnes") -> list[str]:
        return [_number(figures, f"{kind}_{medium}", TONNES, sign) for medium in ("vacuo", "air")]

    def _items(self, figures: Field, sign: int = 1) -> dict[str, str]:
        """Return every printed item of a gauging or a total, by its key in `_labels`."""

        def if_used(key: str, used: str | None = None) -> str:
            return self._cell(figures, key, sign) if (used or key) in self._used else ""

        level, has_m3 = (
            figures["level"],
            self._has_one_unit and figures["volume_unit"].value == "m3",
        )
        shell_step = "0.000001" if self._is_vessel else "0.00001"
        is_converted = level and level["corrected"].value != level["gauged"].value
        has_sediment = "sediment_and_water_pct" in self._used
        items = {
            "product": f"{figures['product'] or ('empty' if figures['volume'] else '')}",
            "gauged_at": f"{figures['gauged_at']}",
            "reference_height": f"{_part(level, 'reference_height')}",
            "observed_height": f"{figures['observed_height']}",
            **{
                kind: f"{level['gauged']}" if level and level["kind"].value == kind else ""
                for kind in ("innage", "ullage")
            },
            **{name: self._correction(figures, _part(level, name)) for name in ("trim", "list")},
            **{
                f"corrected_{kind}": f"{level['corrected']}"
                if level and level["table_kind"].value == kind and (is_converted or self._is_vessel)
                else ""
                for kind in ("innage", "ullage")
            },
            "water_dip": f"{_part(figures['water_level'], 'gauged')}",
            "temperatures": joined(", ", figures["temperatures"]),
            "temperature": f"{figures['temperature']}",
            "air_temperature": f"{figures['air_temperature']}",
            "tov": self._cell(figures, "volume_total", sign)
            or joined(" ", [f"{figures['volume']:grouped}", self._own_unit(figures)]),
            "free_water": if_used("free_water"),
            "shell": f"{figures['shell_factor']:{shell_step}}",
            "roof": if_used("roof"),
            "line": if_used("line_contents"),
            "gov": self._cell(figures, "volume_gross", sign),
            "vcf": self._factor(figures, "vcf", "vcf_decimals"),
            "gsv": self._cell(figures, "volume_base", sign),
            "gsv_m3": "" if has_m3 else self.volume(figures, "volume_base_m3", sign, "m3"),
            "density_vacuo": self._factor(figures, "density_vacuo_g_ml", "density_decimals"),
            "density_air": self._factor(figures, "density_air_g_ml", "density_decimals"),
            "sediment": f"{figures['sediment_and_water_pct']:0.001}" * has_sediment,
            "nsv": if_used("volume_net", "sediment_and_water_pct"),
        }
        items["vacuo"], items["air"] = self._weights(figures, sign)
        net_weights = self._weights(figures, sign, "tonnes_net") if has_sediment else ["", ""]
        items["net_vacuo"], items["net_air"] = net_weights
        return items

    def _own_unit(self, tank: Field) -> str:
        return f"{tank['volume_unit']:unit}" if tank["volume"] and not self._has_one_unit else ""

    def _correction(self, tank: Field, correction: Field) -> str:
        if not correction or correction["level"]:
            return f"{_part(correction, 'level')}"
        volume = self.volume(correction, "volume", unit=tank["volume_unit"].value)
        return f"{volume} {tank['volume_unit']:unit}"

    def _labels(self, *, short: bool) -> dict[str, str]:
        """Return the items' labels. A column of a wide table has the abbreviation only."""

        def term(name: str, abbreviation: str, unit: str = "") -> str:
            return abbreviation + unit if short else f"{name}, {abbreviation}{unit}"

        unit, at_base = self._unit, "" if short else f" at {self._base}"
        corrected = "Corrected {}" if self._is_vessel else "Calculated {}"
        return {
            "product": "Product",
            "gauged_at": "Time",
            "reference_height": "Reference height",
            "observed_height": "Observed reference height",
            "innage": "Innage (dip)",
            "ullage": "Observed ullage",
            "trim": "Trim correction",
            "list": "List correction",
            **{f"corrected_{kind}": corrected.format(kind) for kind in ("innage", "ullage")},
            "water_dip": "Free water dip",
            "temperatures": "Temperatures, from the top down",
            "temperature": "Temperature" if short else "Product temperature",
            "air_temperature": "Ambient temperature",
            "tov": term("Total observed volume", "TOV", unit),
            "free_water": f"Free water{unit}",
            "shell": term("Shell temperature correction", "CTSh"),
            "roof": term("Floating roof adjustment", "FRA", unit),
            "line": f"Line contents{unit}",
            "gov": term("Gross observed volume", "GOV", unit),
            "vcf": term("Volume correction factor", "VCF"),
            "gsv": term(f"Gross standard volume at {self._base}", "GSV", unit),
            "gsv_m3": "GSV (m³)",
            "density_vacuo": f"Density{at_base} in vacuo (t/m³)",
            "density_air": f"Density{at_base} in air (t/m³)",
            "vacuo": _WEIGHT_HEADERS[0],
            "air": _WEIGHT_HEADERS[1],
            "sediment": "Sediment and water (%)",
            "nsv": term("Net standard volume", "NSV", unit),
            "net_vacuo": "Net weight in vacuo (t)",
            "net_air": "Net weight in air (t)",
        }

    def _side_by_side(self) -> Iterator[Table]:
        """Yield the shore layout: one row for each item, and one column for each gauging."""

        def table(title: str, columns: Sequence[tuple[str, dict[str, str]]]) -> Table:
            rows = (
                [label, *(items[key] for _, items in columns)]
                for key, label in self._labels(short=False).items()
            )
            header = ["Item", *(heading for heading, _ in columns)]
            return _table(title, header, [row for row in rows if any(row[1:])])

        by_key = {
            (tank_key(tank["tank"].value), tank["gauging"].value): tank for tank in self._tanks
        }
        for transfer in self._view["transfers"]:
            key = tank_key(transfer["tank"].value)
            # The gaugings of a single tank without a name are named after their rows.
            pair = [by_key.get((key, moment)) or self._unnamed(moment) for moment in _MOMENTS]
            columns = [(f"{tank['gauging']:capital}", self._items(tank)) for tank in pair]
            difference = self._items(transfer, sign_of(transfer))
            columns.append((f"Difference ({self.direction(transfer)})", difference))
            yield table(joined(" ", ["Tank", transfer["tank"]]), columns)
        for start in range(
            0, 0 if self._view["transfers"] else len(self._tanks), _TANKS_SIDE_BY_SIDE
        ):
            tanks = self._tanks[start : start + _TANKS_SIDE_BY_SIDE]
            yield table("Gaugings", [(f"{tank['tank']}", self._items(tank)) for tank in tanks])

    def _unnamed(self, moment: str) -> Field:
        named = {tank_key(transfer["tank"].value) for transfer in self._view["transfers"]}
        return next(
            tank
            for tank in self._tanks
            if tank["gauging"].value == moment and tank_key(tank["tank"].value) not in named
        )

    def _tank_rows(self) -> Iterator[Table]:
        """Yield the vessel's layout: one row for each tank, before and after a transfer."""
        view, labels = self._view, self._labels(short=True)
        volumes = [
            *("innage", "ullage", "trim", "list", "corrected_innage", "corrected_ullage", "tov"),
            *(
                "water_dip",
                "free_water",
                "shell",
                "roof",
                "line",
                "gov",
                "temperature",
                "vcf",
                "gsv",
            ),
        ]
        weights = [
            *("product", "gauged_at", "gsv", "gsv_m3", "density_vacuo", "density_air", "vacuo"),
            *("air", "sediment", "nsv", "net_vacuo", "net_air"),
        ]
        operation = "loading" if sign_of(view["total"]) > 0 else "discharge"
        moments = {"opening": f" before {operation}", "closing": f" after {operation}"}
        for moment, when in moments.items() if view["transfers"] else [("", "")]:
            tanks = [tank for tank in self._tanks if (tank["gauging"].value or "") == moment]
            rows = [(f"{tank['tank']}", self._items(tank)) for tank in tanks]
            total = view[moment or "total"]
            if has_total := bool(total) and len(tanks) > 1:
                rows.append(("Total", self._items(total)))
            for title, keys, text_columns in (
                (f"Volumes{when}{_trim_and_list(tanks)}", volumes, 1),
                (f"Weights{when} (GSV and densities at {self._base})", weights, 3),
            ):
                header = ["Tank", *(labels[key] for key in keys)]
                cells = [[name, *(items[key] for key in keys)] for name, items in rows]
                yield _table(title, header, cells, text_columns, has_total=has_total)

    def _sum_header(self) -> list[str]:
        return [
            f"GSV at {self._base} ({self._view['total']['volume_unit']:unit})",
            *_WEIGHT_HEADERS,
        ]

    def _sums(self, figures: Field, sign: int = 1) -> list[str]:
        unit = self._view["total"]["volume_unit"].value
        return [self.volume(figures, "volume_base", sign, unit), *self._weights(figures, sign)]

    def _summary(self) -> Iterator[Table]:
        view, vef, rows = self._view, self._view["vef"], list[list[str]]()
        sign, direction = sign_of(view["total"]), self.direction(view["total"])
        quantity = "Quantity on board" if self._is_vessel else "Total"
        quantity = f"Quantity {direction}" if view["transfers"] else quantity
        if view["opening"] and (self._is_vessel or len(view["transfers"]) > 1):
            names = "All tanks, opening", "All tanks, closing"
            if self._is_vessel and sign > 0:
                names = "On-board quantity before loading (OBQ)", "Quantity on board after loading"
            elif self._is_vessel:
                names = "Quantity on board before discharge", "Remaining on board (ROB)"
            rows += (
                [name, *self._sums(view[key])] for name, key in zip(names, _MOMENTS, strict=True)
            )
        has_adjusted_total = _part(vef, "applies_to").value == "total"
        has_sediment, total = "sediment_and_water_pct" in self._used, view["total"]
        if rows or has_adjusted_total or has_sediment:
            rows.append([quantity, *self._sums(total, sign)])
        if has_sediment:
            net = self.volume(total, "volume_net", sign), *self._weights(total, sign, "tonnes_net")
            rows.append([f"{quantity}, without sediment and water (net)", *net])
        if has_adjusted_total:
            rows.append(
                [f"{quantity}, divided by the VEF of {vef['factor']}", *self._sums(vef, sign)]
            )
        yield _table("Summary", ["Quantity", *self._sum_header()], rows, has_total=True)

    def _comparisons(self) -> Table:
        total, vef, rows = self._view["total"], self._view["vef"], []

        def add_row(name: str, other: str, own: str, difference: Field) -> None:
            percent = f"{difference['difference_pct']:+0.001}"
            rows.append([name, other, own, f"{difference['difference_tonnes']:+{TONNES}}", percent])

        for one in self._view["comparisons"]:
            name = f"{COMPARED_FIGURES[one['figure'].value].capitalize()}, in {one['medium']}"
            key = f"tonnes_{one['medium'].value}"
            other, own = f"{one['tonnes']:{TONNES}}", f"{total[key]:abs{TONNES}}"
            add_row(name, other, own, one)
            if one["with_vef"]:
                adjusted = f"{vef[key]:abs{TONNES}}"
                pair = (adjusted, own) if vef["applies_to"].value == "ship" else (other, adjusted)
                add_row(f"{name}, with the VEF of {vef['factor']}", *pair, one["with_vef"])
        header = ["Figure", "Stated (t)", "This report (t)", "Stated minus this report (t)"]
        title = "Ship-to-shore comparison" if self._view["kind"] else "Comparison"
        return _table(title, [*header, "Difference (%)"], rows)

    def _product_totals(self) -> Iterator[Table]:
        view, sign = self._view, sign_of(self._view["total"])
        totals = [(f"{product['product']}", product) for product in view["products"]]
        if has_total := len(totals) > 1:
            totals.append(("All", view["total"]))
        title = f"Totals {self.direction(view['total'])}" if view["transfers"] else "Totals"

        def table(name: str, header: list[str], cells: Callable[[Field, int], list[str]]) -> Table:
            rows = [[product, *cells(figures, sign)] for product, figures in totals]
            return _table(name, ["Product", *header], rows, has_total=has_total)

        if has_total:
            yield table(title, self._sum_header(), self._sums)
        if view["total"]["barrels"].value is not None:
            header = ["Barrels", "US gallons", "Long tons in vacuo", "Long tons in air"]
            header += ["Short tons in vacuo", "Short tons in air"]
            yield table(f"{title} in US units", header, _us_units)

    def _rows_used(self) -> Table:
        rows = [
            [
                gauging_name(tank) + suffix,
                _capacity_rows(level, f"{unit:unit}"),
                *(_correction_cells(level[name], name, unit) for name in ("trim", "list")),
            ]
            for tank in self._tanks
            for level, suffix in ((tank["level"], ""), (tank["water_level"], ", free water"))
            if level and (unit := level["volume_unit"])
        ]
        header = ["Gauging", "Capacity table", "Trim table", "List table"]
        return _table("Table rows used", header, rows, text_columns=len(header))


def _us_units(total: Field, sign: int) -> list[str]:
    steps = {"barrels": "0.01", "gallons": "1"}
    tons = "long_tons_vacuo", "long_tons_air", "short_tons_vacuo", "short_tons_air"
    return [_number(total, key, steps.get(key, TONNES), sign) for key in (*steps, *tons)]


def _trim(by_stern_m: Field) -> str:
    if not by_stern_m:
        return "even keel"
    return f"{by_stern_m:abs0.001} m by the {'stern' if by_stern_m.value > 0 else 'head'}"


def _list(to_starboard_deg: Field) -> str:
    if not to_starboard_deg:
        return "upright"
    return f"{to_starboard_deg:abs0.01}° to {'starboard' if to_starboard_deg.value > 0 else 'port'}"


def _trim_and_list(tanks: Iterable[Field]) -> str:
    """Describe each trim and list at which these tanks were gauged. Usually there is only one."""
    described: dict[object, tuple[str, list[Field]]] = {}
    for tank in tanks:
        if level := tank["level"] or tank["water_level"]:
            trim, heel = level["trim_by_stern_m"], level["list_to_starboard_deg"]
            text = f"{_trim(trim)}, {_list(heel)}"
            described.setdefault((trim.value, heel.value), (text, []))[1].append(tank["tank"])
    parts = [
        f"{joined(', ', names)}: {text}" if len(described) > 1 else text
        for text, names in described.values()
    ]
    return f" ({'; '.join(parts)})" if parts else ""


def _capacity_rows(level: Field, unit: str) -> str:
    parts = [
        f"{row['level']}: {row['volume']} {unit}"
        + (f", and {row['volume_per_mm']} {unit} per mm" if row["volume_per_mm"] else "")
        for row in level["rows"]
    ]
    parts += (f"fraction {row['level']}: {row['volume']} {unit}" for row in level["fractions"])
    return f"{level['table_kind']:capital} {'; '.join(parts)}"


def _correction_cells(correction: Field, name: str, unit: Field) -> str:
    if not correction:
        return ""
    describe = _trim if name == "trim" else _list
    value_unit = "mm" if correction["level"] else f"{unit:unit}"
    by_column: dict[float, tuple[str, list[str]]] = {}
    for cell in correction["cells"]:
        _, cells = by_column.setdefault(cell["column"].value, (describe(cell["column"]), []))
        cells.append(f"{cell['value']} {value_unit} at {cell['level']}")
    return "; ".join(f"{heading}: {', '.join(cells)}" for heading, cells in by_column.values())
