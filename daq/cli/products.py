"""The `product` commands, which list the products and create custom products."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from daq.cargo import catalogue
from daq.cargo.custom_product_sheets import CurveData, read_blend, read_densities
from daq.cli.command import Invocation, with_invocation
from daq.cli.display import print_table
from daq.cli.sheet_options import print_reading, sheet_flags
from daq.cli.vcf import has_lab
from daq.lab.errors import Refused
from daq.methods.rounding import round_to
from daq.methods.vcf.custom import DEFAULT_DEGREE, MAX_DEGREE, Curve
from daq.methods.vcf.product_names import find_product
from daq.spreadsheets.reader import SheetOptions, Upload


@click.group()
def product() -> None:
    """List products, and create custom products."""


@product.command("list")
@with_invocation
def list_products(call: Invocation) -> None:
    """List every product that can be converted, with its temperature range."""
    curves = []
    if has_lab(call):
        from daq.cargo import custom_products

        with call.lab().reading() as records:
            curves = custom_products.list_curves(records)
    products = catalogue.product_views(curves)
    rows = (
        (
            view["name"],
            view["standard"],
            "{} to {}".format(*view["range_c"]),
            "{} to {}".format(*view["range_f"]),
            view["min_purity_pct"],
            "; ".join(view["other_names"]),
        )
        for view in products
    )
    headings = ("Product", "Standard", ">°C", ">°F", ">Minimum purity (%)", "Other names")
    call.output({"products": products}, lambda: print_table(headings, rows))


@product.command()
@click.argument("name")
@with_invocation
def show(call: Invocation, name: str) -> None:
    """Show a custom product's curve and residuals."""
    from daq.cargo import custom_products

    if standard := find_product(name):
        raise Refused(
            "{standard} is not a custom product. Print its factors with `pycnolab vcf --table`.",
            standard=standard.name,
        )
    with call.lab().reading() as records:
        curve = custom_products.curve_of(custom_products.find_custom_product(records, name))
    call.output(catalogue.curve_view(curve), lambda: _print_curve(curve))


def _custom_product_command(function: Callable[..., None]) -> click.Command:
    """Declare a command whose arguments and flags are the fields of `CustomProductRequest`."""
    for decorate in (
        with_invocation,
        sheet_flags,
        click.option(
            "--dry-run",
            is_flag=True,
            help="Show the curve that is fitted to the product's densities, without storing the "
            "product.",
        ),
        click.option(
            "--replace",
            metavar="REASON",
            help="Replace an existing custom product of the same name.",
        ),
        click.option(
            "--degree",
            type=click.IntRange(1, MAX_DEGREE),
            default=DEFAULT_DEGREE,
            show_default=True,
            help="The degree of the polynomial that is fitted to the product's densities at "
            "different temperatures.",
        ),
        click.argument("file", type=Path),
        click.argument("name"),
    ):
        function = decorate(function)
    return product.command()(function)


@_custom_product_command
def fit(call: Invocation, **values: Any) -> None:
    """Create a custom product from measured densities.

    FILE has the columns `Temperature (°C)` or `Temperature (°F)`, and `Density`. Densities are in
    vacuo, and in g/mL unless a unit is stated.
    """
    _create_product(call, read_densities, **values)


@_custom_product_command
def blend(call: Invocation, **values: Any) -> None:
    """Create a custom product from the composition of a blend.

    FILE has the columns `Component` and `Volume (%)`.
    """
    _create_product(call, read_blend, **values)


def _create_product(
    call: Invocation, read: Callable[[Upload, SheetOptions], CurveData], file: Path, **values: Any
) -> None:
    from daq.cargo import custom_products

    request = custom_products.CustomProductRequest.parse(file=Upload.from_path(file), **values)
    data = read(request.file, request.options())
    print_reading(data.reading, data.notes, as_json=call.as_json)
    curve = custom_products.fit_product(request, data)
    if not request.dry_run:
        with call.lab().writing() as ledger:
            custom_products.store_custom_product(ledger, curve, data, request.replace)

    def print_result() -> None:
        _print_curve(curve)
        stored = "The product was stored. Use its name with `pycnolab vcf --product`."
        click.echo("Nothing was stored." if request.dry_run else stored)

    details = {"stored": not request.dry_run, "reading": data.reading}
    call.output({**catalogue.curve_view(curve), **details}, print_result)


def _print_curve(curve: Curve) -> None:
    constant, *terms = curve.polynomial
    formula = "".join(
        f" {'-' if term < 0 else '+'} {abs(term):.9e} t" + (f"^{power}" if power > 1 else "")
        for power, term in enumerate(terms, 1)
    )
    first, last = curve.temperature_range("C")
    click.echo(f"{curve.name}, from {first} to {last} °C")
    click.echo(f"Density in g/mL = {constant:.10f}{formula}, with t in °C\n")
    print_table(
        (">°C", ">Density (g/mL)", ">Fitted", ">Residual"),
        (
            (
                round_to(temperature_c, "0.01"),
                *(
                    round_to(g_ml, "0.000001") + 0
                    for g_ml in (measured, measured - residual, residual)
                ),
            )
            for (temperature_c, measured), residual in zip(
                curve.points, curve.residuals_g_ml, strict=True
            )
        ),
    )
    for warning in curve.warnings:
        click.echo(f"Warning: {warning}")
