"""Write a quantity report as a workbook, whose formulas lead from the level to the tonnes."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from daq.cargo.reports.layout import layout_of
from daq.methods.vcf.convention import VOLUME_DECIMALS, WEIGHT_DECIMALS
from daq.methods.vcf.quantity import tank_key
from daq.methods.vcf.tank import TONNES_PER_UNIT, in_unit
from daq.spreadsheets.cells import column_letter
from daq.spreadsheets.writer import Formula, write_xlsx

Json = Mapping[str, Any]

_MEDIA = "vacuo", "air"
# Scripts read these columns, so further columns go after them.
_COLUMNS = (
    *("tank", "gauging", "product", "standard", "temperature", "volume", "volume_unit"),
    *("free_water", "shell_factor", "roof", "volume_gross", "vcf", "volume_base", "density"),
    *("certificate", "density_vacuo_g_ml", "density_air_g_ml", "tonnes_vacuo", "tonnes_air"),
)
_US_COLUMNS = (
    *("barrels", "gallons"),
    *(f"{tons}_tons_{medium}" for tons in ("long", "short") for medium in _MEDIA),
)
_WORKING_COLUMNS = "line_contents", "m3_per_unit", "volume_base_m3", "sign"
_NET_COLUMNS = "sediment_and_water_pct", "volume_net", "tonnes_net_vacuo", "tonnes_net_air"
_LEVEL_COLUMNS = (
    *("corrected_level_mm", "level_1_mm", "volume_1", "level_2_mm", "volume_2"),
    "trim_and_list_volume",
)
_ABOUT_LEVELS = (
    "A volume from a level is interpolated between two levels of the capacity table, which are "
    "shown in the tank's row. If you edit the gauged level, keep the corrected level between those "
    "two levels."
)
_ABOUT_FORMULAS = (
    "The volumes, weights and totals in this workbook are formulas. The factors, densities, free "
    "water and roof adjustments are fixed numbers, and do not change if you edit a temperature."
)


def _m3_per(unit: str) -> Decimal:
    return in_unit(Decimal(1), unit, "m3")


def _interpolation_inputs(level: Json) -> dict[str, float]:
    """Return the corrected level, and two points of the table on the line through that level."""
    rows, at_mm = level["rows"], level["corrected_mm"]
    start_mm, start = rows[0]["level_mm"], float(rows[0]["volume"])
    sign = 1 if level["table_kind"] == "innage" else -1
    if rows[0]["volume_per_mm"]:
        points = [(start_mm, start), (start_mm + 1, start + sign * float(rows[0]["volume_per_mm"]))]
    else:
        points = [(row["level_mm"], float(row["volume"])) for row in rows]
        points[1:1] = [
            (start_mm + row["level_mm"], start + sign * float(row["volume"]))
            for row in level["fractions"]
        ]
    pairs = list(pairwise(points)) or [(points[0], points[0])]
    first, second = next((pair for pair in pairs if at_mm <= pair[1][0]), pairs[-1])
    added = sum((level[name] or {}).get("volume") or 0 for name in ("trim", "list"))
    return dict(zip(_LEVEL_COLUMNS, (at_mm, *first, *second, added), strict=True))


class _Figures:
    """The rows of figures. In a formula's template, `{vcf}` is the cell of that column."""

    def __init__(self, view: Json) -> None:
        self._view, self._tanks = view, view["tanks"]
        self._rounds = (view.get("convention") or {}).get("round_volumes", False)
        self._has_sediment = any(tank.get("sediment_and_water_pct") for tank in self._tanks)
        self.header = [
            *_COLUMNS,
            *_US_COLUMNS * (view["total"]["barrels"] is not None),
            *_WORKING_COLUMNS,
            *_NET_COLUMNS * self._has_sediment,
            *_LEVEL_COLUMNS * any(tank.get("level") for tank in self._tanks),
        ]
        self._letters = {name: column_letter(index) for index, name in enumerate(self.header)}

    def rows(self) -> Iterator[list[object]]:
        for number, (values, templates) in enumerate(self._values_and_templates(), 2):
            cells = {name: f"{letter}{number}" for name, letter in self._letters.items()}
            yield [
                Formula(templates[name].format(**cells), values.get(name))
                if name in templates
                else values.get(name)
                for name in self.header
            ]

    def _values_and_templates(self) -> Iterator[tuple[Json, dict[str, str]]]:
        view = self._view
        yield from map(self._gauging, self._tanks)
        groups = [tank_key(transfer["tank"]) for transfer in view["transfers"]]
        for key, transfer in zip(groups, view["transfers"], strict=True):
            rows = [
                number
                for number, tank in enumerate(self._tanks, 2)
                if (name := tank_key(tank["tank"])) == key or not (key or name in groups)
            ]
            label = f"{transfer['tank']}, closing minus opening"
            yield {**transfer, "tank": label}, self._sums([(row, row) for row in rows])
        every_row = [(2, len(self._tanks) + 1)]
        for product in view["products"]:
            yield {"tank": "Total", **product}, self._sums(every_row, of_product=True)
        yield {"tank": "Total", **view["total"]}, self._sums(every_row)
        if (vef := view.get("vef")) and vef["applies_to"] == "total":
            row = len(self._tanks) + len(groups) + len(view["products"]) + 2
            unit = view["total"]["volume_unit"]
            templates = {
                name: self._round(f"{self._letters[name]}{row}/{vef['factor']}", in_which)
                for name, in_which in (
                    ("volume_base", unit),
                    ("tonnes_vacuo", "t"),
                    ("tonnes_air", "t"),
                )
            }
            yield {"tank": "Total divided by the VEF", "volume_unit": unit, **vef}, templates

    def _round(self, template: str, unit: str) -> str:
        decimals = WEIGHT_DECIMALS if unit == "t" else VOLUME_DECIMALS[unit]
        return f"ROUND({template},{decimals})" if self._rounds else template

    def _gauging(self, tank: Json) -> tuple[Json, dict[str, str]]:
        unit = tank["volume_unit"]
        values = {
            "volume_base_m3": tank["volume_base"] * float(_m3_per(unit)),
            **tank,
            "volume": tank.get("volume_total", Decimal(tank["volume"])),
            "m3_per_unit": _m3_per(unit),
            "sign": -1 if tank["gauging"] == "opening" else 1,
        }
        shell = "*{shell_factor}" if tank["shell_factor"] else ""
        gross = f"({{volume}}-{{free_water}}){shell}+{{roof}}+{{line_contents}}"
        templates = {
            "volume_gross": self._round(gross, unit),
            "volume_base": self._round("{volume_gross}*{vcf}", unit),
            "volume_base_m3": self._round("{volume_base}*{m3_per_unit}", "m3"),
            "volume_net": self._round("{volume_base}*(1-{sediment_and_water_pct}/100)", unit),
        }
        for medium in _MEDIA:
            density = f"{{density_{medium}_g_ml}}"
            net_m3 = self._round("{volume_net}*{m3_per_unit}", "m3")
            templates[f"tonnes_{medium}"] = self._round(f"{{volume_base_m3}}*{density}", "t")
            templates[f"tonnes_net_{medium}"] = self._round(f"{net_m3}*{density}", "t")
        if level := tank.get("level"):
            values |= _interpolation_inputs(level)
            rise = (
                "+({corrected_level_mm}-{level_1_mm})*({volume_2}-{volume_1})"
                "/({level_2_mm}-{level_1_mm})"
            ) * (values["level_1_mm"] != values["level_2_mm"])
            templates["volume"] = self._round(f"{{volume_1}}{rise}+{{trim_and_list_volume}}", unit)
        return values, templates

    def _sums(
        self, spans: Sequence[tuple[int, int]], *, of_product: bool = False
    ) -> dict[str, str]:
        """Add up the gaugings in these spans of rows, from their unrounded weights."""
        unit = self._view["total"]["volume_unit"]

        def signed_sum(*factors: str) -> str:
            terms = []
            for first, last in spans:
                cells = {name: f"{at}{first}:{at}{last}" for name, at in self._letters.items()}
                parts = [factor.format(**cells) for factor in ("{sign}", *factors)]
                parts += [f"({cells['product']}={{product}})"] * of_product
                terms.append(f"SUMPRODUCT({'*'.join(parts)})")
            return f"({'+'.join(terms)})"

        templates = {
            name: f"{signed_sum(f'{{{name}}}', '{m3_per_unit}')}/{_m3_per(unit):f}"
            for name in ("volume_base", *["volume_net"] * self._has_sediment)
        }
        templates["volume_base_m3"] = signed_sum("{volume_base_m3}")
        for name, us_unit in (("barrels", "bbl"), ("gallons", "gal")):
            templates[name] = f"{{volume_base}}*{_m3_per(unit):f}/{_m3_per(us_unit):f}"
        for medium in _MEDIA:
            density = f"{{density_{medium}_g_ml}}"
            templates[f"tonnes_{medium}"] = self._round(
                signed_sum("{volume_base_m3}", density), "t"
            )
            if self._has_sediment:
                net_m3 = self._round("{volume_net}*{m3_per_unit}", "m3")
                templates[f"tonnes_net_{medium}"] = self._round(signed_sum(net_m3, density), "t")
            for tons in ("long", "short"):
                per_ton = TONNES_PER_UNIT[f"{tons} tons"]
                templates[f"{tons}_tons_{medium}"] = f"{{tonnes_{medium}}}/{per_ton:f}"
        return templates


def report_workbook(view: Json, title: str) -> bytes:
    """Return a workbook with the figures, followed by the report's texts."""
    figures, layout = _Figures(view), layout_of(view)
    texts = [title, *(f"{label}: {value}" for label, value in layout["details"])]
    texts += [f"The base temperature is {view['base']}.", *layout["sentences"], *view["warnings"]]
    texts += (warning["finding"] for warning in view.get("answers", ()))
    texts += [*layout["notes"], *layout["method"], _ABOUT_FORMULAS, _ABOUT_LEVELS]
    rows: list[Sequence[object]] = [*figures.rows(), [], *([text] for text in texts)]
    write_xlsx(file := io.BytesIO(), figures.header, rows)
    return file.getvalue()


def is_report_workbook(workbook: Path) -> bool:
    """Return whether pycnolab wrote a workbook as a report, so that the file may be replaced."""
    with suppress(OSError, KeyError, BadZipFile), ZipFile(workbook) as parts:
        return b">volume_gross<" in parts.open("xl/worksheets/sheet1.xml").read(10_000)
    return False
