"""Simulated cargoes whose volumes are entered, and the mistakes that are made with them."""

import contextlib
import io
from dataclasses import dataclass, field, replace
from decimal import Decimal

from daq.cargo.reports.gaugings import Gauging
from daq.cli.main import main
from tests.operator_actions import BENCH_SHEET_ROWS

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
    terms: dict = field(default_factory=dict)  # of the report's request
    other_party: str = "ship"  # the term that takes the other party's figure

    def with_rows(self, rows):
        return replace(self, gaugings=list(rows))

    def with_row(self, row, **changes):
        return self.with_rows(
            replace(one, **changes) if one is row else one for one in self.gaugings
        )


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


def wrong_digit(dice, cargo, row, tanks):
    name = dice.choice(
        [name for name in ("volume", "temperature", "density") if getattr(row, name)]
    )
    return cargo.with_row(row, **{name: mistype(dice, getattr(row, name))})


def wrong_unit(dice, cargo, row, tanks):
    def changed(row):
        if is_volume:
            return replace(row, volume=row.volume.replace("m3", unit))
        return replace(row, temperature=f"{float(row.temperature[:-2]) * 1.8 + 32:.1f} C")

    is_volume, unit, is_everywhere = (
        dice.random() < 0.5,
        dice.choice(("bbl", "L")),
        dice.random() < 0.3,
    )
    return cargo.with_rows(
        changed(one) if is_everywhere or one is row else one for one in cargo.gaugings
    )


def wrong_sign(dice, cargo, row, tanks):
    name = "roof" if row.roof else "temperature"
    return cargo.with_row(row, **{name: f"-{getattr(row, name)}".replace("--", "")})


def wrong_certificate(dice, cargo, row, tanks):
    numbers = [number for tank in tanks for number in (tank.old_certificate, tank.certificate)]
    number, is_everywhere = dice.choice(list(filter(None, numbers))), dice.random() < 0.5
    return cargo.with_rows(
        replace(one, certificate=number)
        if one.certificate
        and (one is row or (is_everywhere and one.certificate == row.certificate))
        else one
        for one in cargo.gaugings
    )


def exchanged_gaugings(dice, cargo, row, tanks):
    other = {"opening": "closing", "closing": "opening", "": ""}
    return cargo.with_rows(
        replace(one, gauging=other[one.gauging]) if one.tank == row.tank else one
        for one in cargo.gaugings
    )


def missing_row(dice, cargo, row, tanks):
    is_whole_tank = dice.random() < 0.5
    return cargo.with_rows(
        one
        for one in cargo.gaugings
        if not (one is row or (is_whole_tank and one.tank == row.tank))
    )


def repeated_row(dice, cargo, row, tanks):
    return cargo.with_rows([*cargo.gaugings, row])


MISTAKES = (
    *(wrong_digit, wrong_unit, wrong_sign, wrong_certificate),
    *(exchanged_gaugings, missing_row, repeated_row),
)
