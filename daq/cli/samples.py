"""The commands about samples, their results and their uncertainty."""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any

import click

from daq.cli.changes import dry_run_option, make_change
from daq.cli.command import NEGATIVE_VERDICT, Call, with_call
from daq.cli.display import print_table
from daq.cli.options import DATE, NUMBER, reason_option
from daq.cli.run_report import print_doubts, print_remarks
from daq.engine import amend
from daq.findings import other_method
from daq.findings.run_views import doubt_in
from daq.findings.sample_views import (
    SampleView,
    comparison_view,
    listed,
    sample_outcome,
    sample_view,
)
from daq.lab.folder import Lab
from daq.methods.rounding import round_significant, round_to
from daq.samples.budgets import BudgetView, find_budget
from daq.samples.correcting import correct_sample, split_sample
from daq.samples.details import Details
from daq.samples.registering import enter_details
from daq.samples.result import Sample, load_sample

_SIMULATED = "Simulated: this result comes from simulated instruments."


@click.group()
def sample() -> None:
    """A sample's details, its replicates and its result."""


@sample.command()
@click.argument("name")
@click.option("--product")
@click.option("--customer")
@click.option("--contact", help="The customer's address, or whom to ask for.")
@click.option("--tank")
@click.option("--lot")
@click.option("--condition", help="The sample's condition when it came.")
@click.option("--sampled-by")
@click.option("--sampled-on", type=DATE)
@click.option("--received-on", type=DATE)
@click.option("--spec", metavar="NAME", help="The certificate then states conformity with it.")
@with_call
def add(call: Call, name: str, **details: Any) -> None:
    """Register a sample, or add to the details that its certificate will give.

    An empty text takes a detail away. `measure` registers a new sample by itself.
    A new sample needs its own ID: do not use the ID of a sample that was tested earlier.
    """
    lab = call.lab()
    with lab.writing() as ledger:
        warnings = enter_details(ledger, name, Details(**details))
    _show(call, lab, name, warnings=warnings)
    for warning in warnings:
        click.secho(f"Warning: {warning}", fg="yellow", err=True)


@sample.command("list")
@click.option("--starting", default="", metavar="TEXT", help="Only names that start so, in order.")
@click.option("--limit", type=click.IntRange(1, 10**9), default=50, show_default=True)
@with_call
def list_samples(call: Call, starting: str, limit: int) -> None:
    """List samples and their results, newest first."""
    with call.lab().reading() as records:
        found = listed(records, starting=starting, limit=limit + 1)
    found, more = found[:limit], len(found) > limit

    def for_people() -> None:
        print_table(
            ("Sample", "Product", "Customer", ">Determinations", "Result"),
            (
                (
                    v["sample"],
                    v["product"],
                    v["customer"],
                    len(v["determinations"]),
                    sample_outcome(v),
                )
                for v in found
            ),
        )
        if more:
            click.echo("There are more. Narrow the search with --starting, or raise --limit.")

    nothing = "No samples found. `pycnolab sample add` and `pycnolab measure` register them."
    call.answer({"samples": found, "more": more}, for_people if found else nothing)


@sample.command()
@click.argument("name")
@with_call
def show(call: Call, name: str) -> None:
    """Print a sample: its replicates, and its result or what stands in the way."""
    _show(call, call.lab(), name)


@sample.command()
@click.argument("run")
@reason_option
@with_call
def exclude(call: Call, run: str, reason: str) -> None:
    """Leave a determination out of its sample's result. It stays visible."""
    lab = call.lab()
    left_out = amend.exclude(lab, run, reason)
    assert left_out.sample is not None
    _show(call, lab, left_out.sample.name)


@sample.command()
@click.argument("sample")
@click.option("--name", help="Its right name. If that is in use, the two become one sample.")
@click.option("--product", help="Its right product.")
@click.option(
    "--split-to",
    metavar="NAME",
    help="If the ID was used again for a later sample: the new ID for that sample.",
)
@reason_option
@dry_run_option
@with_call
def correct(
    call: Call,
    sample: str,
    name: str | None,
    product: str | None,
    split_to: str | None,
    reason: str,
    dry_run: bool,
) -> None:
    """Correct a sample's ID or product in all its runs, or separate two samples with one ID."""
    if split_to is None:
        change = partial(correct_sample, name=sample, new_name=name, product=product, reason=reason)
    elif name is None and product is None:
        change = partial(split_sample, name=sample, new_name=split_to, reason=reason)
    else:
        raise click.UsageError("--split-to cannot be used with --name or --product.")
    lab = call.lab()
    if make_change(call, lab, change, dry_run):
        _show(call, lab, split_to or name or sample)


@sample.command()
@click.argument("name")
@click.option(
    "--density",
    type=NUMBER,
    required=True,
    help="Theirs: g/mL in vacuo, at the temperature of our result.",
)
@with_call
def compare(call: Call, name: str, density: Decimal) -> None:
    """Compare the result with another lab's, against R. Exits with 1 if they disagree."""
    with call.lab().reading() as records:
        view = comparison_view(records, name, density)
    words = (
        "{sample}: ours {ours_g_ml} and theirs {theirs_g_ml} g/mL {verdict}. "
        "At {temperature_c:g} °C they differ by {apart:f}, and R by {method} is {limit:f}."
    ).format(
        **view,
        verdict="agree" if view["agree"] else "disagree",
        limit=Decimal(str(view["limit_g_ml"])),
        apart=abs(view["ours_g_ml"] - density),
    )
    call.answer(view, f"{words}\n{_SIMULATED}" if view["simulated"] else words)
    if not view["agree"]:
        click.get_current_context().exit(NEGATIVE_VERDICT)


@click.command()
@click.argument("name", metavar="SAMPLE_OR_RUN")
@with_call
def budget(call: Call, name: str) -> None:
    """Print the uncertainty budget of a sample's result, or of a calibration run."""
    with call.lab().reading() as records:
        view = find_budget(records, name)
    call.answer(view, lambda: _print_budget(view))


def _show(call: Call, lab: Lab, name: str, **more_keys: object) -> None:
    with lab.reading() as records:
        found = load_sample(records, name)
        view = sample_view(records, found)
    call.answer({**view, **more_keys}, lambda: _print_sample(found, view))


def _print_sample(found: Sample, view: SampleView) -> None:
    click.secho(f"{view['sample']}: {view['product'] or 'product not given'}", bold=True)
    for key, value in vars(found.details).items():
        if key != "product" and value:
            click.echo(f"  {key.replace('_', ' ')}: {value}")
    if rows := list(_determination_rows(found, view)):
        print_table(("Run", "Date", "With", ">Bath, °C", ">g/mL", ""), rows)
    if view["open_runs"]:
        click.echo(f"Under way: {', '.join(view['open_runs'])}.")
    for each in view["methods_compared"]:
        if each["explained"]:  # or else it is among the doubts
            click.echo(other_method.in_words(each))
    result, replicates = view["result"], view["replicates"]
    if result is None:
        click.secho(f"No result yet. {view['obstacle']}", fg="yellow")
        print_doubts(each for each in view["findings"] if each["message"] != view["obstacle"])
        return
    if replicates and replicates["count"] > 1:
        click.echo(
            "The {taken} of {count} is taken: they span {range_g_ml:.6f} g/mL, "
            "and the limit is {limit_g_ml:.6f}.".format(**replicates)
        )
    click.secho(
        "{reported_g_ml} ± {expanded_uncertainty_g_ml:f} g/mL at {temperature_c:g} °C, in vacuo "
        "(95 %, k = {coverage_factor:.2f}).".format(**result),
        fg="red" if doubt_in(view["findings"]) else "green",
        bold=True,
    )
    print_remarks(result, view["findings"])


def _determination_rows(found: Sample, view: SampleView) -> Iterator[tuple[object, ...]]:
    apparatus = {run.name: run.equipment.name for run in found.runs}
    for each in (*view["determinations"], *view["left_out"]):
        notes = [
            each["left_out"] and f"left out: {each['left_out']}",
            each["withdrawn"] and "withdrawn",
            "simulated" if each["simulated"] else None,
        ]
        yield (
            each["run"],
            each["date"],
            apparatus[each["run"]],
            each["temperature_c"],
            f"{each.get('density_g_ml', each['density_20c_g_ml']):.6f}",
            ", ".join(filter(None, notes)),
        )


def _print_budget(view: BudgetView) -> None:
    unit = view["unit"]
    click.secho(f"{view['sample'] or view['run']}: {view['measurand']}", bold=True)
    print_table(
        ("Source", "From", ">u", "Unit", ">dof", f">Adds, {unit}", ">Share"),
        (
            (
                line["source"],
                line["basis"],
                f"{round_significant(line['standard_uncertainty'], 2):f}",
                line["unit"],
                _dof(line["dof"]),
                f"{line['contribution']:.6f}",
                f"{line['share']:.0%}",
            )
            for line in view["lines"]
        ),
    )
    click.echo(
        f"Combined u = {view['standard_uncertainty']:.6f} {unit}; effective degrees of freedom "
        f"{_dof(view['effective_dof'])}; k = {view['coverage_factor']:.2f}."
    )
    value = round_to(view["value"], "0.0001" if view["sample"] else "0.00001")
    click.secho(
        f"{value} ± {view['reported_uncertainty']:f} {unit} ({view['coverage_percent']} %).",
        bold=True,
    )
    if view["withdrawn"]:
        click.secho(f"Withdrawn: {view['withdrawn']}", fg="yellow")
    if view["simulated"]:
        click.secho(_SIMULATED, fg="yellow")


def _dof(dof: float | None) -> str:
    if dof is None:
        return "∞"
    return ">1000" if dof > 1000 else f"{dof:.0f}"
