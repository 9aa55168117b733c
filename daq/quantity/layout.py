"""A quantity report for people: the same words and figures on paper, the page and the screen."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from typing_extensions import TypedDict

from daq.methods.rounding import round_significant, round_to
from daq.methods.vcf.tank import in_unit
from daq.quantity.report import FIGURES, QuantityView, TankView, Total

# Enough to reproduce the kilogram in 100,000 t.
_OF_A_FACTOR = "0.000000001"
_OF_A_VOLUME = {"m3": "0.0001", "bbl": "0.001", "gal": "0.01", "L": "0.1"}
_GAP = "\u00a0"


class Table(TypedDict):
    """The columns before `figures_from` are words. With `has_total`, the last row is one."""

    title: str
    header: list[str]
    rows: list[list[str]]
    figures_from: int
    has_total: bool


class Layout(TypedDict):
    heading: str
    tonnes_air: str
    tonnes_vacuo: str
    volume: str
    sentences: list[str]
    tables: list[Table]
    notes: list[str]
    method: list[str]


def figure(value: float | Decimal | None, step: str = "0.001", sign: str = "") -> str:
    """With gaps between its thousands, which no country takes for a decimal mark."""
    if value is None:
        return ""
    return f"{round_to(value, step):{sign}z,f}".replace(",", _GAP).replace("-", "−")


def _factor(value: float | None) -> str:
    return "" if value is None else f"{round_to(value, _OF_A_FACTOR).normalize():f}".ljust(6, "0")


def _volume(value: float | Decimal, unit: str) -> str:
    return figure(value, _OF_A_VOLUME[unit])


def _unit(unit: str) -> str:
    return unit.replace("3", "³")


def layout_of(view: QuantityView) -> Layout:
    total, base = view["total"], f"{view['base'][:-1]} °{view['base'][-1]}"
    heading = "Total"
    if view["transfers"]:
        heading = f"{'Delivered' if total['tonnes_air'] < 0 else 'Received'}: closing less opening"
    unit = total["volume_unit"]
    return {
        "heading": heading,
        "tonnes_air": figure(total["tonnes_air"]),
        "tonnes_vacuo": figure(total["tonnes_vacuo"]),
        "volume": f"{_volume(total['volume_base'], unit)} {_unit(unit)} at {base}",
        "sentences": [_uncertainty(view), *_comparisons(view)],
        "tables": [each for each in _tables(view, base) if each["rows"]],
        "notes": list(_notes(view["tanks"])),
        "method": list(_method(view)),
    }


def _uncertainty(view: QuantityView) -> str:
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


def _comparisons(view: QuantityView) -> Iterator[str]:
    for each in view["comparisons"]:
        gap = each["difference_tonnes"]
        share = f" ({figure(each['difference_pct'], sign='+')} %)" * bool(each["difference_pct"])
        yield (
            f"The {FIGURES[each['figure']]}, {figure(each['tonnes'])} t in {each['medium']}, is "
            f"{'more' if gap > 0 else 'less' if gap else 'no more'} than this: "
            f"{figure(gap, sign='+')} t{share}."
        )


def _table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]], words: int) -> Table:
    """Without the columns that have nothing in them."""
    kept = [at for at in range(len(header)) if any(row[at] for row in rows)]
    return {
        "title": title,
        "header": [header[at] for at in kept],
        "rows": [[row[at] for at in kept] for row in rows],
        "figures_from": sum(at < words for at in kept),
        "has_total": False,
    }


def _tables(view: QuantityView, base: str) -> Iterator[Table]:
    tanks, total = view["tanks"], view["total"]
    header = ["Tank", "Product", "Unit", "Total observed", "Free water", "Shell factor", "Roof"]
    header += ["Gross observed", "Temperature"]
    yield _table("As gauged", header, [_as_gauged(each) for each in tanks], 3)
    header = ["Tank", "VCF", f"Volume at {base}", "The same, m³", "Density in vacuo, t/m³"]
    header += ["Density in air, t/m³", "Tonnes in vacuo", "Tonnes in air"]
    yield _table(f"At {base}", header, [_at_base(each) for each in tanks], 1)

    header = [
        f"Volume at {base}, {_unit(total['volume_unit'])}",
        "Tonnes in vacuo",
        "Tonnes in air",
    ]
    moved = [[each["tank"] or "The tank", *_sums(each)] for each in view["transfers"]]
    yield _table("Closing less opening", ["Tank", *header], moved, 1)
    totals: list[tuple[str, Total]] = [(each["product"], each) for each in view["products"]]
    totals += [("All", total)] * (len(totals) > 1)
    tables = [_table("Totals", ["Product", *header], [[n, *_sums(e)] for n, e in totals], 1)]
    if total["barrels"] is not None:
        header = ["Product", "Barrels", "US gallons", "Long tons in vacuo", "Long tons in air"]
        header += ["Short tons in vacuo", "Short tons in air"]
        tables.append(_table("In US units", header, [[n, *_us(e)] for n, e in totals], 1))
    for table in tables:
        table["has_total"] = len(totals) > 1
        yield table


def _name(each: TankView) -> str:
    return each["tank"] + f", {each['gauging']}" * bool(each["gauging"])


def _as_gauged(each: TankView) -> list[str]:
    unit = each["volume_unit"]
    return [
        *(_name(each), each["product"] or "empty", _unit(unit)),
        figure(Decimal(each["volume"]), each["volume"]),
        _volume(each["free_water"], unit) if each["free_water"] else "",
        figure(each["shell_factor"], "0.00001"),
        figure(each["roof"], _OF_A_VOLUME[unit], "+") if each["roof"] else "",
        _volume(each["volume_gross"], unit),
        each["temperature"] or "",
    ]


def _at_base(each: TankView) -> list[str]:
    unit, volume = each["volume_unit"], each["volume_base"]
    return [
        *(_name(each), _factor(each["vcf"]), f"{_volume(volume, unit)} {_unit(unit)}"),
        _volume(in_unit(Decimal(str(volume)), unit, "m3"), "m3") if unit != "m3" else "",
        *(_factor(each["density_vacuo_g_ml"]), _factor(each["density_air_g_ml"])),
        *(figure(each["tonnes_vacuo"]), figure(each["tonnes_air"])),
    ]


def _sums(total: Total) -> list[str]:
    volume = _volume(total["volume_base"], total["volume_unit"])
    return [volume, figure(total["tonnes_vacuo"]), figure(total["tonnes_air"])]


def _us(total: Total) -> list[str]:
    return [
        *(figure(total["barrels"], "0.01"), figure(total["gallons"], "1")),
        *(figure(total["long_tons_vacuo"]), figure(total["long_tons_air"])),
        *(figure(total["short_tons_vacuo"]), figure(total["short_tons_air"])),
    ]


def _notes(tanks: Sequence[TankView]) -> Iterator[str]:
    """Each once, after the tanks that it is about."""
    about: dict[str, list[str]] = {}
    for each in tanks:
        source = (
            f"on certificate {each['certificate']}" if each["certificate"] else "as it was given"
        )
        density = [f"The density is {each['density']}, {source}."] * bool(each["density"])
        for note in (*density, *each["notes"]):
            about.setdefault(note, []).append(_name(each))
    for note, names in about.items():
        yield note if len(names) == len(tanks) else f"{'; '.join(names)}: {note}"


def _method(view: QuantityView) -> Iterator[str]:
    tanks = view["tanks"]
    standards = " and ".join(dict.fromkeys(filter(None, (each["standard"] for each in tanks))))
    yield (
        "Gross observed = (total observed − free water) × shell factor + roof. Volume at the base "
        "= gross observed × VCF. Tonnes = that volume in m³ × the density at the base."
    )
    yield f"The VCF is by {standards}. " * bool(standards) + (
        "Density in air = 1.000149926 × density in vacuo − 0.0011994078 t/m³."
    )
    if any(each["shell_factor"] for each in tanks):
        yield (
            "The shell is at (7 × liquid + air) / 8, or at the liquid's temperature if insulated, "
            "to a whole degree. Its factor is (1 + growth × (shell − table))², to five decimals."
        )
    yield (
        "Nothing else is rounded on the way. Each figure is rounded only as it is printed, so a "
        "sum may differ in its last digit. Check with the densities above: those that a "
        "certificate derives for 15 °C and 60 °F have four decimals, and are not used."
    )
