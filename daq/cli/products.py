"""`product`: the products that `vcf` knows, and custom ones."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from daq.cargo import catalogue
from daq.cargo.custom_sheets import CurveData, read_blend, read_densities
from daq.cli.command import Call, with_call
from daq.cli.display import print_table
from daq.cli.sheet_options import print_reading, with_sheet_options
from daq.cli.vcf import has_lab
from daq.lab.errors import Refused
from daq.methods.rounding import round_to
from daq.methods.vcf.custom import DEFAULT_DEGREE, MAX_DEGREE, Curve
from daq.methods.vcf.names import find_product
from daq.spreadsheets.reader import SheetOptions, Upload


@click.group()
def product() -> None:
    """List products, and fit custom ones."""


@product.command("list")
@with_call
def list_products(call: Call) -> None:
    """Every product that `vcf` takes, with its range."""
    curves = []
    if has_lab(call):
        from daq.cargo import custom_products

        with call.lab().reading() as records:
            curves = custom_products.curves(records)
    products = catalogue.products(curves)
    rows = (
        (
            each["name"],
            each["standard"],
            "{} to {}".format(*each["range_c"]),
            "{} to {}".format(*each["range_f"]),
            each["min_purity_pct"],
            "; ".join(each["other_names"]),
        )
        for each in products
    )
    headings = ("Product", "Standard", ">°C", ">°F", ">Least purity, %", "Also called")
    call.answer({"products": products}, lambda: print_table(headings, rows))


@product.command()
@click.argument("name")
@with_call
def show(call: Call, name: str) -> None:
    """A custom product's curve and residuals."""
    from daq.cargo import custom_products

    if standard := find_product(name):
        raise Refused(
            "{standard} is no custom product. `vcf --table` prints its factors.",
            standard=standard.name,
        )
    with call.lab().reading() as records:
        curve = custom_products.curve_of(custom_products.named(records, name))
    call.answer(catalogue.curve_as_json(curve), lambda: _print_curve(curve))


def _makes_a_product(function: Callable[..., None]) -> click.Command:
    for decorate in (
        with_call,
        with_sheet_options,
        click.option("--dry-run", is_flag=True, help="Show the curve and store nothing."),
        click.option("--replace", metavar="REASON", help="Give a name in use to this curve."),
        click.option(
            "--degree",
            type=click.IntRange(1, MAX_DEGREE),
            default=DEFAULT_DEGREE,
            show_default=True,
            help="Of the polynomial.",
        ),
        click.argument("file", type=Path),
        click.argument("name"),
    ):
        function = decorate(function)
    return product.command()(function)


@_makes_a_product
def fit(call: Call, file: Path, sheet_options: SheetOptions, **choices: Any) -> None:
    """Make a product from measured densities.

    FILE has the columns `Temperature (°C)` or `(°F)`, and `Density`: in vacuo, and in g/mL unless
    it names a unit.
    """
    _make(call, read_densities(Upload.of(file), sheet_options), **choices)


@_makes_a_product
def blend(call: Call, file: Path, sheet_options: SheetOptions, **choices: Any) -> None:
    """Make a product from a blend's composition.

    FILE has the columns `Component` and `Volume (%)`.
    """
    _make(call, read_blend(Upload.of(file), sheet_options), **choices)


def _make(
    call: Call, data: CurveData, name: str, degree: int, replace: str | None, dry_run: bool
) -> None:
    from daq.cargo import custom_products

    print_reading(data.reading, data.notes, as_json=call.as_json)
    curve = custom_products.fit_product(name, data, degree)
    if not dry_run:
        with call.lab().writing() as ledger:
            custom_products.store(ledger, curve, data, replace)

    def for_people() -> None:
        _print_curve(curve)
        click.echo(
            "Nothing was stored." if dry_run else "Stored. Give its name to `vcf --product`."
        )

    how = {"stored": not dry_run, "reading": data.reading}
    call.answer({**catalogue.curve_as_json(curve), **how}, for_people)


def _print_curve(curve: Curve) -> None:
    constant, *terms = curve.polynomial
    formula = "".join(
        f" {'-' if term < 0 else '+'} {abs(term):.9e} t" + (f"^{power}" if power > 1 else "")
        for power, term in enumerate(terms, 1)
    )
    first, last = curve.span("C")
    click.echo(f"{curve.name}, from {first} to {last} °C")
    click.echo(f"Density in g/mL = {constant:.10f}{formula}, with t in °C\n")
    print_table(
        (">°C", ">Density, g/mL", ">Fitted", ">Residual"),
        (
            (
                round_to(at, "0.01"),
                *(round_to(g_ml, "0.000001") + 0 for g_ml in (given, given - residual, residual)),
            )
            for (at, given), residual in zip(curve.points, curve.residuals_g_ml, strict=True)
        ),
    )
    for warning in curve.warnings:
        click.echo(f"Warning: {warning}")
