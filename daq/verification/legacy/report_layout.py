"""The wording and the figures that a quantity report of release 1.1.0 prints."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from daq.methods.rounding import round_significant, round_to
from daq.methods.vcf.tank import in_unit
from daq.verification.legacy.records import Json

_COMPARED_FIGURES = {"ship": "ship's figure", "bill_of_lading": "bill of lading"}
# Enough to reproduce the kilogram in 100,000 t.
_FACTOR_STEP = "0.000000001"
_VOLUME_STEPS = {"m3": "0.0001", "bbl": "0.001", "gal": "0.01", "L": "0.1"}
_THOUSANDS_SEPARATOR = "\u00a0"


def _figure(value: float | Decimal | None, step: str = "0.001", sign: str = "") -> str:
    """Format a number with a space between its thousands."""
    if value is None:
        return ""
    return f"{round_to(value, step):{sign}z,f}".replace(",", _THOUSANDS_SEPARATOR).replace("-", "−")


def _factor(value: float | None) -> str:
    return "" if value is None else f"{round_to(value, _FACTOR_STEP).normalize():f}".ljust(6, "0")


def _volume(value: float | Decimal, unit: str) -> str:
    return _figure(value, _VOLUME_STEPS[unit])


def _unit(unit: str) -> str:
    return unit.replace("3", "³")


def printed_figures(view: Json) -> Json:
    """Return the headline, the sentences and the tables that the report must print."""
    total, base = view["total"], f"{view['base'][:-1]} °{view['base'][-1]}"
    heading = "Total"
    if view["transfers"]:
        heading = f"{'Delivered' if total['tonnes_air'] < 0 else 'Received'}: closing less opening"
    unit = total["volume_unit"]
    return {
        "heading": heading,
        "tonnes_air": _figure(total["tonnes_air"]),
        "tonnes_vacuo": _figure(total["tonnes_vacuo"]),
        "volume": f"{_volume(total['volume_base'], unit)} {_unit(unit)} at {base}",
        "sentences": [_uncertainty(view), *_comparisons(view)],
        "tables": [item for item in _tables(view, base) if item["rows"]],
    }


def _uncertainty(view: Json) -> str:
    def tonnes(value: float) -> str:
        return f"{round_significant(value, 2):f} t" if value else "0 t"

    found = view["uncertainty"]
    parts = {
        "density": found["density"],
        "gauging": found["gauging"],
        "temperature": found["temperature"],
    }
    known = ", ".join(f"{name} {tonnes(u)}" for name, u in parts.items() if u is not None)
    unknown = " or the ".join(name for name, value in parts.items() if value is None)
    if found["tonnes"] is None:
        return f"No U is given: that of the {unknown} was not stated for every tank."
    lacking = f" It leaves out the {unknown.replace(' or ', ' and ')}, not stated for every tank."
    return f"U = {tonnes(found['tonnes'])}, for about 95 % ({known})." + lacking * bool(unknown)


def _comparisons(view: Json) -> Iterator[str]:
    for item in view["comparisons"]:
        gap = item["difference_tonnes"]
        share = f" ({_figure(item['difference_pct'], sign='+')} %)" * bool(item["difference_pct"])
        yield (
            f"The {_COMPARED_FIGURES[item['figure']]}, {_figure(item['tonnes'])} t "
            f"in {item['medium']}, is "
            f"{'more' if gap > 0 else 'less' if gap else 'no more'} than this: "
            f"{_figure(gap, sign='+')} t{share}."
        )


def _table(
    title: str, header: Sequence[str], rows: Sequence[Sequence[str]], words: int
) -> dict[str, Any]:
    """Build a table without its empty columns. The first `words` columns hold text."""
    kept = [at for at in range(len(header)) if any(row[at] for row in rows)]
    return {
        "title": title,
        "header": [header[at] for at in kept],
        "rows": [[row[at] for at in kept] for row in rows],
        "figures_from": sum(at < words for at in kept),
        "has_total": False,
    }


def _tables(view: Json, base: str) -> Iterator[Json]:
    tanks, total = view["tanks"], view["total"]
    header = ["Tank", "Product", "Unit", "Total observed", "Free water", "Shell factor", "Roof"]
    header += ["Gross observed", "Temperature"]
    yield _table("As gauged", header, [_gauged_row(item) for item in tanks], 3)
    header = ["Tank", "VCF", f"Volume at {base}", "The same, m³", "Density in vacuo, t/m³"]
    header += ["Density in air, t/m³", "Tonnes in vacuo", "Tonnes in air"]
    yield _table(f"At {base}", header, [_base_row(item) for item in tanks], 1)

    header = [
        f"Volume at {base}, {_unit(total['volume_unit'])}",
        "Tonnes in vacuo",
        "Tonnes in air",
    ]
    moved = [[item["tank"] or "The tank", *_sums(item)] for item in view["transfers"]]
    yield _table("Closing less opening", ["Tank", *header], moved, 1)
    totals: list[tuple[str, Json]] = [(item["product"], item) for item in view["products"]]
    totals += [("All", total)] * (len(totals) > 1)
    tables = [_table("Totals", ["Product", *header], [[n, *_sums(e)] for n, e in totals], 1)]
    if total["barrels"] is not None:
        header = ["Product", "Barrels", "US gallons", "Long tons in vacuo", "Long tons in air"]
        header += ["Short tons in vacuo", "Short tons in air"]
        tables.append(_table("In US units", header, [[n, *_us_units(e)] for n, e in totals], 1))
    for table in tables:
        table["has_total"] = len(totals) > 1
        yield table


def _name(item: Json) -> str:
    return str(item["tank"]) + f", {item['gauging']}" * bool(item["gauging"])


def _gauged_row(item: Json) -> list[str]:
    unit = item["volume_unit"]
    return [
        *(_name(item), item["product"] or "empty", _unit(unit)),
        _figure(Decimal(item["volume"]), item["volume"]),
        _volume(item["free_water"], unit) if item["free_water"] else "",
        _figure(item["shell_factor"], "0.00001"),
        _figure(item["roof"], _VOLUME_STEPS[unit], "+") if item["roof"] else "",
        _volume(item["volume_gross"], unit),
        item["temperature"] or "",
    ]


def _base_row(item: Json) -> list[str]:
    unit, volume = item["volume_unit"], item["volume_base"]
    return [
        *(_name(item), _factor(item["vcf"]), f"{_volume(volume, unit)} {_unit(unit)}"),
        _volume(in_unit(Decimal(str(volume)), unit, "m3"), "m3") if unit != "m3" else "",
        *(_factor(item["density_vacuo_g_ml"]), _factor(item["density_air_g_ml"])),
        *(_figure(item["tonnes_vacuo"]), _figure(item["tonnes_air"])),
    ]


def _sums(total: Json) -> list[str]:
    volume = _volume(total["volume_base"], total["volume_unit"])
    return [volume, _figure(total["tonnes_vacuo"]), _figure(total["tonnes_air"])]


def _us_units(total: Json) -> list[str]:
    return [
        *(_figure(total["barrels"], "0.01"), _figure(total["gallons"], "1")),
        *(_figure(total["long_tons_vacuo"]), _figure(total["long_tons_air"])),
        *(_figure(total["short_tons_vacuo"]), _figure(total["short_tons_air"])),
    ]
