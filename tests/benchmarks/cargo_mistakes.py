"""Count the simulated mistakes that give a wrong quantity report with no warning.

Usage: `python -m tests.benchmarks.cargo_mistakes`. Every cargo and every mistake is seeded.
"""

import contextlib
import io
import random
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from daq.cargo.reports.drafts import draft_report
from daq.cargo.reports.gaugings import Gauging
from daq.cargo.reports.requests import QuantityRequest, calculate_report
from daq.cargo.sources import ContentsLookup
from daq.cli.main import main
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from tests.operator_actions import BENCH_SHEET_ROWS

WRONG_PCT = 0.3
SHIP_ERROR_PCT = 0.15  # the standard deviation of a vessel's figure
# The density in g/mL at 15 °C, and the range of storage temperatures in °C.
PRODUCTS = {
    "benzene": (0.8841, 8, 32),
    "toluene": (0.8714, -5, 38),
    "m-xylene": (0.8684, -5, 38),
    "p-xylene": (0.8653, 17, 35),
    "asphalt": (1.0250, 130, 175),
}


@dataclass(frozen=True)
class ShoreTank:
    name: str
    product: str
    old_certificate: str | None = None
    certificate: str | None = None


@dataclass(frozen=True)
class Cargo:
    gaugings: list
    direction: str | None


def build_lab(folder):
    """Create two shore tanks for each aromatic, each with an old and a new certificate."""

    def cli(*arguments):
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            assert main([*map(str, arguments), "--lab", str(folder)]) == 0, arguments

    rows, samples = list(BENCH_SHEET_ROWS[:8]), {}
    for age, day in enumerate(("2026-03-16", "2026-03-17")):
        for position, row in enumerate(BENCH_SHEET_ROWS[12:] * 2):
            tank, extra_g = (
                f"T-{101 + position // 2}",
                Decimal("0.002") * (age + 2 * (position // 8)),
            )
            samples[name := f"{tank}/{day}"] = tank, row["product"]
            filled_g = Decimal(row["filled_g"]) + extra_g
            rows.append(row | {"date": day, "sample": name, "filled_g": str(filled_g)})
    cli("init")
    (sheet := folder / "bench.csv").write_text(
        "\n".join([",".join(rows[0]), *(",".join(row.values()) for row in rows)])
    )
    cli("import", sheet)
    for name, (tank, _) in samples.items():
        cli("sample", "add", name, "--tank", tank)
        cli("certificate", "issue", name)
    tanks = list(dict.fromkeys(samples.values()))
    return [
        *(ShoreTank(*tank, f"C-{n}", f"C-{n + len(tanks)}") for n, tank in enumerate(tanks, 1)),
        *(ShoreTank(f"T-20{n}", "asphalt") for n in (1, 2)),
    ]


def correct_cargo(dice, shore_tanks):
    """Return a vessel's cargo, or a delivery or a receipt of one or two shore tanks."""
    source = dice.choice(shore_tanks)
    density_g_ml, lowest_c, highest_c = PRODUCTS[source.product]
    is_certified, mean_c = (
        source.certificate and dice.random() < 0.7,
        dice.uniform(lowest_c, highest_c),
    )
    density = f"{density_g_ml + dice.gauss(0, 0.0002):.4f}"

    def gauging(tank, name, volume_m3, temperature_c, **more):
        contents = {"product": tank.product, "density": density}
        return Gauging(
            row=0,
            tank=name,
            volume=f"{volume_m3:.3f} m3",
            temperature=f"{max(temperature_c, lowest_c - 2):.1f} C",
            **({"certificate": tank.certificate} if is_certified else contents),
            **more,
        )

    if dice.random() < 0.5:
        names = [f"{n}{side}" for n in range(1, dice.randint(1, 6) + 1) for side in "PS"]
        rows = [gauging(source, n, dice.uniform(200, 1500), dice.gauss(mean_c, 1)) for n in names]
        return Cargo(rows, None)
    direction, rows = dice.choice(("delivery", "receipt")), []
    sisters = [tank for tank in shore_tanks if tank.product == source.product]
    for tank in dice.sample(sisters, dice.choice((1, 1, 2))):
        full_m3 = dice.uniform(2000, 15000)
        volumes_m3 = sorted(
            (full_m3, full_m3 * dice.uniform(0.03, 0.7)), reverse=direction == "delivery"
        )
        change_c = dice.gauss(0, 0.7 if direction == "delivery" else 3)
        roof = f"{dice.uniform(-6, 6):.3f}" if dice.random() < 0.3 else ""
        for moment, volume_m3, step_c in zip(
            ("opening", "closing"), volumes_m3, (0, change_c), strict=True
        ):
            rows.append(
                gauging(tank, tank.name, volume_m3, mean_c + step_c, gauging=moment, roof=roof)
            )
    return Cargo(rows, direction)


def mistype(dice, text):
    number, space, unit = text.partition(" ")
    at = dice.choice([index for index, character in enumerate(number) if character.isdigit()])
    head, digit, tail = number[:at], number[at], number[at + 1 :]
    typed = dice.choice(
        (
            head + dice.choice("0123456789".replace(digit, "")) + tail,
            head + tail,
            head + digit * 2 + tail,
            head + tail[:1] + digit + tail[1:],
        )
    )
    return typed + space + unit


def wrong_digit(dice, rows, row, tanks):
    name = dice.choice(
        [name for name in ("volume", "temperature", "density") if getattr(row, name)]
    )
    return with_row(rows, row, **{name: mistype(dice, getattr(row, name))})


def wrong_unit(dice, rows, row, tanks):
    def changed(row):
        if is_volume:
            return replace(row, volume=row.volume.replace("m3", unit))
        return replace(row, temperature=f"{float(row.temperature[:-2]) * 1.8 + 32:.1f} C")

    is_volume, unit, is_everywhere = (
        dice.random() < 0.5,
        dice.choice(("bbl", "L")),
        dice.random() < 0.3,
    )
    return [changed(one) if is_everywhere or one is row else one for one in rows]


def wrong_sign(dice, rows, row, tanks):
    name = "roof" if row.roof else "temperature"
    return with_row(rows, row, **{name: f"-{getattr(row, name)}".replace("--", "")})


def wrong_certificate(dice, rows, row, tanks):
    numbers = [number for tank in tanks for number in (tank.old_certificate, tank.certificate)]
    number, is_everywhere = dice.choice(list(filter(None, numbers))), dice.random() < 0.5
    return [
        replace(one, certificate=number)
        if one.certificate
        and (one is row or (is_everywhere and one.certificate == row.certificate))
        else one
        for one in rows
    ]


def exchanged_gaugings(dice, rows, row, tanks):
    other = {"opening": "closing", "closing": "opening", "": ""}
    return [
        replace(one, gauging=other[one.gauging]) if one.tank == row.tank else one for one in rows
    ]


def missing_row(dice, rows, row, tanks):
    is_whole_tank = dice.random() < 0.5
    return [one for one in rows if not (one is row or (is_whole_tank and one.tank == row.tank))]


def repeated_row(dice, rows, row, tanks):
    return [*rows, row]


def with_row(rows, row, **changes):
    return [replace(one, **changes) if one is row else one for one in rows]


MISTAKES = (
    *(wrong_digit, wrong_unit, wrong_sign, wrong_certificate),
    *(exchanged_gaugings, missing_row, repeated_row),
)


@contextlib.contextmanager
def surveyor():
    """Yield the shore tanks, and a function that returns a report's weight and its findings."""
    with tempfile.TemporaryDirectory() as folder:
        tanks = build_lab(Path(folder))
        with Lab.open(Path(folder), "surveyor") as lab:
            sources = ContentsLookup(lambda: lab)
            for number in filter(
                None, (n for t in tanks for n in (t.old_certificate, t.certificate))
            ):
                sources.contents(None, None, certificate=number)
            with lab.reading() as records:

                def report(gaugings, **terms):
                    request = QuantityRequest(base="15C", **terms)
                    rows = [replace(row, row=n) for n, row in enumerate(gaugings, 1)]
                    quantity = calculate_report(request, "cargo", rows, sources)
                    findings = draft_report(
                        records, quantity, request, lab.settings.reports
                    ).findings
                    return quantity.view["total"]["tonnes_air"], [
                        f for f in findings if f.needs_attention
                    ]

                yield tanks, report


def ship_figure(dice, true_t):
    error_pct = dice.gauss(0, SHIP_ERROR_PCT)
    return f"{abs(true_t) * (1 + error_pct / 100):.3f} t in air", abs(error_pct)


def findings_of_correct_reports(tanks, report, count, seed=1555):
    """Return the findings of each correct report, which has a vessel's figure."""
    dice, found = random.Random(seed), []
    for _ in range(count):
        cargo = correct_cargo(dice, tanks)
        ship, _ = ship_figure(dice, report(cargo.gaugings)[0])
        found.append(report(cargo.gaugings, ship=ship, direction=cargo.direction)[1])
    return found


@dataclass(frozen=True)
class Trial:
    """One mistake. An error is that of a report with no warning, and is otherwise zero."""

    mistake: str
    error_pct: float
    error_with_ship_pct: float
    ship_error_pct: float
    is_reversed: bool  # no warning although the direction is wrong, if no direction is stated
    is_reversed_although_stated: bool


def trials(tanks, report, count, seed=4311):
    dice = random.Random(seed)
    for number in range(count):
        mistake = MISTAKES[number % len(MISTAKES)]
        rows = cargo = None
        while cargo is None or rows == cargo.gaugings:
            cargo = correct_cargo(dice, tanks)
            rows = mistake(dice, cargo.gaugings, dice.choice(cargo.gaugings), tanks)
        true_t = report(cargo.gaugings)[0]
        ship, ship_error_pct = ship_figure(dice, true_t)
        alone_t, with_ship_t, stated_t = (
            unwarned_weight(report, rows, true_t, **terms)
            for terms in ({}, {"ship": ship}, {"ship": ship, "direction": cargo.direction})
        )
        errors_pct = (100 * abs(abs(weight_t / true_t) - 1) for weight_t in (alone_t, with_ship_t))
        reversals = (weight_t * true_t < 0 for weight_t in (with_ship_t, stated_t))
        yield Trial(mistake.__name__.replace("_", " "), *errors_pct, ship_error_pct, *reversals)


def unwarned_weight(report, rows, true_t, **terms):
    """Return the reported weight, or the true weight if the surveyor is warned."""
    try:
        weight_t, findings = report(rows, **terms)
    except Refused:
        return true_t
    return true_t if findings else weight_t


if __name__ == "__main__":
    with surveyor() as (shore_tanks, calculate):
        done = list(trials(shore_tanks, calculate, 5600))
        correct = findings_of_correct_reports(shore_tanks, calculate, 1000)
    print(
        "| Mistake | Trials | Without a vessel's figure | With a vessel's figure "
        "|\n|---|--:|--:|--:|"
    )
    for name in (*dict.fromkeys(trial.mistake for trial in done), "all"):
        group = [trial for trial in done if name in (trial.mistake, "all")]
        alone = sum(trial.error_pct > WRONG_PCT for trial in group)
        with_ship = sum(trial.error_with_ship_pct > WRONG_PCT for trial in group)
        print(f"| {name} | {len(group)} | {alone} | {with_ship} |")
    print(f"Largest error with a vessel's figure: {max(t.error_with_ship_pct for t in done):.2f} %")
    beyond_pct = max(trial.error_with_ship_pct - trial.ship_error_pct for trial in done)
    print(f"Largest error beyond the vessel's own error: {beyond_pct:.3f} %")
    print(f"Reversed direction with no warning: {sum(trial.is_reversed for trial in done)}")
    print(
        f"The same, with the direction stated: {sum(t.is_reversed_although_stated for t in done)}"
    )
    codes = Counter((one.severity.value, one.code) for findings in correct for one in findings)
    print(f"{sum(map(bool, correct))} of {len(correct)} correct reports had a finding: {codes}")
