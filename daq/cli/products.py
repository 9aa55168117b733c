"""The `product` commands, which list the products and manage custom products."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
from daq.methods.vcf.family import DefinedProduct
from daq.methods.vcf.product_names import find_product
from daq.spreadsheets.reader import SheetOptions, Upload

if TYPE_CHECKING:
    from daq.audit.impact import ChangeResult


_results_stand_option = click.option(
    "--results-stand",
    is_flag=True,
    help="Keep the earlier quantity reports and conversions of this product valid. Use this "
    "option if the product's old density correction factor or density curve was correct.",
)
_dry_run_option = click.option(
    "--dry-run",
    is_flag=True,
    help="Only list the quantity reports and conversions that the change would affect. Nothing is "
    "changed.",
)


def _change_product(
    call: Invocation, dry_run: bool, store: Callable[..., object], *arguments: Any
) -> "ChangeResult | None":
    from daq.cargo.custom_products import as_change
    from daq.cli.changes import make_change

    return make_change(call, call.lab(), as_change(store, *arguments), dry_run)


@click.group()
def product() -> None:
    """List products, and manage custom products."""


@product.command("list")
@with_invocation
def list_products(call: Invocation) -> None:
    """List every product, with its temperature range."""
    custom = []
    if has_lab(call):
        from daq.cargo import custom_products

        with call.lab().reading() as records:
            custom = custom_products.list_custom_products(records)
    products = catalogue.product_views(custom)
    rows = (
        (
            view["name"],
            view["standard"],
            " to ".join(view["range_c"]),
            " to ".join(view["range_f"]),
            view["min_purity_pct"],
            "; ".join(view["other_names"]),
        )
        for view in products
    )
    headings = ("Product", "Standard", ">°C", ">°F", ">Minimum purity (%)", "Other names")
    call.output({"products": products}, lambda: print_table(headings, rows))


@product.command()
@click.argument("name")
@click.option(
    "--correction-factor",
    metavar="X",
    help="The density correction factor: the decrease in density, in g/mL, when the temperature "
    "rises by 1 °C.",
)
@click.option("--source", metavar="TEXT", help="The document that gives the factor.")
@click.option("--replace", metavar="REASON", help="Replace the product's factor or curve.")
@_results_stand_option
@_dry_run_option
@with_invocation
def add(call: Invocation, **values: Any) -> None:
    """Add a liquid, so that it can be measured and certified under its own name.

    To calculate tonnes, the product also needs a density correction factor, or a density curve
    from `product fit`. You can add either later.

    \b
    pycnolab product add methanol --correction-factor 0.00094 --source "Supplier's data sheet"
    """
    from daq.cargo import custom_products

    request = custom_products.AddProductRequest.parse(**values)
    if not (
        reached := _change_product(call, request.dry_run, custom_products.add_product, request)
    ):
        return
    with call.lab().reading() as records:
        added = custom_products.product_of(
            custom_products.find_custom_product(records, request.name)
        )

    def print_result() -> None:
        _print_product(added)
        click.echo("The product was stored. Use its name with `--product`.")

    call.output({**catalogue.custom_product_view(added), "reached": reached}, print_result)


@product.command()
@click.argument("name")
@click.option("--reason", required=True, metavar="TEXT", help="Why the product is removed.")
@_results_stand_option
@_dry_run_option
@with_invocation
def remove(call: Invocation, **values: Any) -> None:
    """Remove a custom product, if no sample is recorded as that product. Its records are kept."""
    from daq.cargo import custom_products

    request = custom_products.RemoveProductRequest.parse(**values)
    with call.lab().reading() as records:
        name = custom_products.find_custom_product(records, request.name).name
    if reached := _change_product(call, request.dry_run, custom_products.remove_product, request):
        call.output({"removed": name, "reached": reached}, f"The product “{name}” was removed.")


@product.command()
@click.argument("name")
@with_invocation
def show(call: Invocation, name: str) -> None:
    """Show a custom product's density correction factor, or its curve and residuals."""
    from daq.cargo import custom_products

    if (standard := find_product(name)) and standard.reserves_names:
        raise Refused(
            "{standard} is not a custom product. Print its factors with `pycnolab vcf --table`.",
            standard=standard.name,
        )
    with call.lab().reading() as records:
        custom = custom_products.product_of(custom_products.find_custom_product(records, name))
    call.output(catalogue.custom_product_view(custom), lambda: _print_product(custom))


def _custom_product_command(function: Callable[..., None]) -> click.Command:
    """Declare a command whose arguments and flags are the fields of `FitProductRequest`."""
    for decorate in (
        with_invocation,
        sheet_flags,
        _results_stand_option,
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
    from daq.audit.impact import apply_change
    from daq.cargo import custom_products
    from daq.cli.changes import print_change

    request = custom_products.FitProductRequest.parse(file=Upload.from_path(file), **values)
    data = read(request.file, request.options())
    print_reading(data.reading, data.notes, as_json=call.as_json)
    curve = custom_products.fit_product(request, data)
    arguments = custom_products.store_curve, curve, data, request
    reached = None
    if not request.dry_run:
        if not (reached := _change_product(call, False, *arguments)):
            return
    elif request.replace:
        reached = apply_change(call.lab(), custom_products.as_change(*arguments), dry_run=True)

    def print_result() -> None:
        _print_product(curve)
        if request.dry_run and reached:
            print_change(reached)
        stored = "The product was stored. Use its name with `--product`."
        click.echo("Nothing was stored." if request.dry_run else stored)

    details = {"stored": not request.dry_run, "reading": data.reading, "reached": reached}
    call.output({**catalogue.custom_product_view(curve), **details}, print_result)


def _print_product(custom: DefinedProduct) -> None:
    view = catalogue.custom_product_view(custom)
    if isinstance(custom, Curve):
        _print_curve(custom)
    elif view["correction_factor"]:
        click.echo(
            f"{custom.name}: density correction factor {view['correction_factor']} g/mL per °C "
            f"(source: {view['source']})"
        )
    else:
        click.echo(
            f"{custom.name} can be measured and certified. To calculate tonnes, add a density "
            "correction factor or a density curve."
        )
    for warning in custom.warnings:
        click.echo(f"Warning: {warning}")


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
