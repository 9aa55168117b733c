"""The `sample` commands and the `budget` command."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from typing import Any

import click

from daq.cli.changes import dry_run_option, make_change
from daq.cli.command import NEGATIVE_VERDICT, Invocation, print_warning, with_invocation
from daq.cli.display import print_table
from daq.cli.options import DATE, NUMBER, reason_option, search_option
from daq.cli.run_report import print_findings, print_remarks
from daq.commands import with_commands
from daq.documents.certificates.search import SampleSearch
from daq.engine import run_changes
from daq.engine.search import find_run
from daq.findings import method_comparison
from daq.findings.run_views import severity_label
from daq.findings.sample_sets import SampleSetView, sample_set_view
from daq.findings.sample_views import (
    SampleView,
    brief_sample_views,
    comparison_view,
    list_sample_views,
    sample_outcome,
    sample_view,
)
from daq.lab.folder import Lab
from daq.lab.requests import ChangeRequest
from daq.lab.sample_fields import SAMPLE_FIELDS
from daq.methods.rounding import round_significant, round_to
from daq.samples.budgets import BudgetView, describe_shares, find_budget
from daq.samples.correcting import (
    CorrectSampleRequest,
    SplitSampleRequest,
    correct_id_or_product,
    split_sample,
)
from daq.samples.registering import DetailsChange, RegisterSampleRequest
from daq.samples.result import Sample, load_sample
from db.rows import not_none

_SIMULATED = "Simulated: this result comes from simulated instruments."


@click.group()
def sample() -> None:
    """Register and correct samples, and show their results."""


def _detail_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add an option for each descriptive field of a sample."""
    for field in reversed(SAMPLE_FIELDS):
        command = click.option(
            f"--{field.name.replace('_', '-')}",
            type=DATE if field.kind == "date" else None,
            metavar={"specification": "NAME", "set": "SET", "level": "LEVEL"}.get(field.kind),
            help=f"{field.help}.",
        )(command)
    return command


@sample.command()
@click.argument("name")
@_detail_options
@dry_run_option
@with_invocation
def add(call: Invocation, name: str, dry_run: bool, **details: Any) -> None:
    """Register a sample, or change the details that its test certificate states.

    An empty text deletes a value. `measure` registers a new sample automatically. A new sample
    needs its own ID: do not use the ID of a sample that was tested earlier.
    """
    lab, change = call.lab(), DetailsChange(RegisterSampleRequest.parse(sample=name, **details))
    if make_change(call, lab, change, dry_run):
        _report_sample(call, lab, name, warnings=change.warnings)
        for warning in change.warnings:
            print_warning(warning)


@sample.command("list")
@search_option
@click.option(
    "--starting",
    default="",
    metavar="TEXT",
    help="List only the sample IDs that start with this text, in alphabetical order.",
)
@click.option(
    "--limit",
    type=click.IntRange(1, 10**9),
    default=50,
    show_default=True,
    help="The maximum number of samples to list.",
)
@with_invocation
def list_samples(call: Invocation, q: str, starting: str, limit: int) -> None:
    """List samples and their results, newest first."""
    if q.strip() and starting:
        raise click.UsageError("Use either --search or --starting, not both.")
    lab = call.lab()
    with lab.reading() as records:
        if q.strip():
            views = brief_sample_views(records, SampleSearch(lab).find(records, q, limit + 1))
        else:
            views = list_sample_views(records, starting=starting, limit=limit + 1)
    views, has_more = views[:limit], len(views) > limit

    def print_samples() -> None:
        print_table(
            ("Sample", "Product", "Customer", ">Determinations", "Result"),
            (
                (
                    view["sample"],
                    view["product"],
                    view["customer"],
                    len(view["determinations"]),
                    sample_outcome(view),
                )
                for view in views
            ),
        )
        if has_more:
            option = "--search" if q.strip() else "--starting"
            click.echo(
                f"There are more samples. Narrow the search with {option}, or increase --limit."
            )

    empty_message = "No samples found. Register a sample with `pycnolab sample add`."
    call.output({"samples": views, "more": has_more}, print_samples if views else empty_message)


@sample.command()
@click.argument("name")
@with_invocation
def show(call: Invocation, name: str) -> None:
    """Show a sample's determinations, and its result or the reason why it has none."""
    _report_sample(call, call.lab(), name)


@sample.command("set")
@click.argument("name", metavar="SET")
@with_invocation
def show_set(call: Invocation, name: str) -> None:
    """Compare the top, middle and bottom samples of one tank, to check the tank for layering.

    To put a sample into a set, use `sample add` with --set and --level.
    """
    with call.lab().reading() as records:
        view = sample_set_view(records, name)
    call.output(view, lambda: _print_set(view))


@sample.command()
@click.argument("run")
@reason_option
@dry_run_option
@with_invocation
def exclude(call: Invocation, run: str, **options: object) -> None:
    """Exclude a determination from its sample's result. The determination remains on record."""
    lab, request = call.lab(), ChangeRequest.parse(**options)
    change = partial(run_changes.exclude_run, name=run, request=request)
    if make_change(call, lab, change, request.dry_run):
        with lab.reading() as records:
            sample = not_none(find_run(records, run).sample)
        _report_sample(call, lab, sample.name)


@sample.command()
@click.argument("sample")
@click.option("--name", help="The correct sample ID. If this ID is in use, the samples are merged.")
@click.option(
    "--product", help="The product that the sample really is, if the wrong product was recorded."
)
@click.option(
    "--split-to",
    metavar="NAME",
    help="Use this option if two different samples were recorded under the same ID. Enter a new ID "
    "for the newer sample.",
)
@reason_option
@dry_run_option
@with_invocation
def correct(
    call: Invocation,
    sample: str,
    name: str | None,
    product: str | None,
    split_to: str | None,
    reason: str,
    dry_run: bool,
) -> None:
    """Correct a sample's ID or product in all its runs, or separate two samples with one ID."""
    if split_to is None:
        correction = CorrectSampleRequest.parse(name=name, product=product, reason=reason)
        change = partial(correct_id_or_product, name=sample, request=correction)
    elif name is None and product is None:
        split = SplitSampleRequest.parse(name=split_to, reason=reason)
        change = partial(split_sample, name=sample, request=split)
    else:
        raise click.UsageError("--split-to cannot be used with --name or --product.")
    lab = call.lab()
    if make_change(call, lab, change, dry_run):
        _report_sample(call, lab, split_to or name or sample)


@sample.command()
@click.argument("name")
@click.option(
    "--density",
    type=NUMBER,
    required=True,
    help="The other laboratory's density: g/mL in vacuo, at the temperature of this result.",
)
@with_invocation
def compare(call: Invocation, name: str, density: Decimal) -> None:
    """Compare the result with another laboratory's result.

    The exit code is 1 if the difference exceeds the reproducibility limit R.
    """
    with call.lab().reading() as records:
        view = comparison_view(records, name, density)
    summary = (
        "{sample}: this laboratory's result ({ours_g_ml} g/mL) and the other laboratory's result "
        "({theirs_g_ml} g/mL) {verdict}. At {temperature_c:g} °C they differ by {difference:f} "
        "g/mL. The reproducibility limit R of the {method} method is {limit:f} g/mL."
    ).format(
        **view,
        verdict="agree" if view["agree"] else "disagree",
        limit=Decimal(str(view["limit_g_ml"])),
        difference=abs(view["ours_g_ml"] - density),
    )
    call.output(view, f"{summary}\n{_SIMULATED}" if view["simulated"] else summary)
    if not view["agree"]:
        click.get_current_context().exit(NEGATIVE_VERDICT)


@click.command()
@click.argument("name", metavar="SAMPLE_OR_RUN")
@with_invocation
def budget(call: Invocation, name: str) -> None:
    """Show the uncertainty budget of a sample's result, or of a calibration run."""
    with call.lab().reading() as records:
        view = find_budget(records, name)
    call.output(view, lambda: _print_budget(view))


def _report_sample(call: Invocation, lab: Lab, name: str, **extra_keys: object) -> None:
    with lab.reading() as records:
        loaded = load_sample(records, name)
        view = sample_view(records, loaded)
    call.output({**view, **extra_keys}, lambda: _print_sample(loaded, view))


def _print_sample(loaded: Sample, view: SampleView) -> None:
    click.secho(f"{view['sample']}: {view['product'] or 'product not entered'}", bold=True)
    for field in SAMPLE_FIELDS:
        if field.kind != "product" and (value := getattr(loaded.details, field.name)):
            click.echo(f"  {field.label}: {value}")
    if rows := list(_determination_rows(loaded, view)):
        print_table(("Run", "Date", "Apparatus", ">Bath (°C)", ">Density (g/mL)", ""), rows)
    if view["open_runs"]:
        click.echo(f"In progress: {', '.join(view['open_runs'])}.")
    for comparison in view["methods_compared"]:
        if comparison["explained"]:  # an unexplained difference is printed as a finding
            click.echo(method_comparison.describe_comparison(comparison))
    result, replicates = view["result"], view["replicates"]
    if result is None:
        click.secho(f"No result yet. {with_commands(view['obstacle'])}", fg="yellow")
        print_findings(
            finding for finding in view["findings"] if finding["message"] != view["obstacle"]
        )
        return
    if replicates and replicates["count"] > 1:
        click.echo(
            (
                "The result is the {taken} of {count} determinations. Their range before rounding "
                "is {range_g_ml:.6f} g/mL, and the limit is {limit_g_ml:.6f} g/mL."
            ).format(**replicates)
        )
    click.secho(
        "{reported_g_ml} ± {printed_uncertainty_g_ml:f} g/mL at {temperature_c:g} °C, in vacuo "
        "(95 %, k = {coverage_factor:.2f}).".format(**result),
        fg="red" if severity_label(view["findings"]) else "green",
        bold=True,
    )
    if not loaded.method.always_at_20c:
        relative = round_to(result["relative_density"], loaded.result.reported_to)
        click.echo(
            "Relative density, {0:g}/{0:g} °C: {1}.".format(result["temperature_c"], relative)
        )
    print_remarks(result, view["findings"])


def _print_set(view: SampleSetView) -> None:
    at = "" if view["temperature_c"] is None else f" at {view['temperature_c']:g} °C"
    print_table(
        ("Level", "Sample", f">Density in vacuo{at} (g/mL)"),
        (
            (one["level"], one["sample"], one["density_g_ml"] and f"{one['density_g_ml']:.5f}")
            for one in view["samples"]
        ),
    )
    click.secho(view["conclusion"], fg="green" if view["stratified"] is False else "yellow")
    for warning in view["warnings"]:
        print_warning(warning)
    if view["simulated"]:
        click.secho(_SIMULATED, fg="yellow")


def _determination_rows(loaded: Sample, view: SampleView) -> Iterator[tuple[object, ...]]:
    apparatus = {run.name: run.equipment.name for run in loaded.runs}
    for determination in (*view["determinations"], *view["left_out"]):
        notes = [
            determination["left_out"] and f"excluded: {determination['left_out']}",
            determination["withdrawn"] and "withdrawn",
            "simulated" if determination["simulated"] else None,
        ]
        yield (
            determination["run"],
            determination["date"],
            apparatus[determination["run"]],
            determination["temperature_c"],
            f"{determination.get('density_g_ml', determination['density_20c_g_ml']):.6f}",
            ", ".join(filter(None, notes)),
        )


def _print_budget(view: BudgetView) -> None:
    unit = view["unit"]
    click.secho(f"{view['sample'] or view['run']}: {view['measurand']}", bold=True)
    print_table(
        ("Source", "Basis", ">u", "Unit", ">dof", f">Contribution ({unit})", ">Share"),
        (
            (
                line["source"],
                line["basis"],
                f"{round_significant(line['standard_uncertainty'], 2):f}",
                line["unit"],
                _format_dof(line["dof"]),
                f"{line['contribution']:.6f}",
                f"{line['share']:.0%}",
            )
            for line in view["lines"]
        ),
    )
    click.echo(
        f"Combined standard uncertainty u = {view['standard_uncertainty']:.6f} {unit}; "
        f"effective degrees of freedom {_format_dof(view['effective_dof'])}; coverage factor k "
        f"= {view['coverage_factor']:.2f}."
    )
    for line in view["lines"]:
        if line["reference"]:
            click.echo(f"Source of the value for “{line['source']}”: {line['reference']}")
    click.echo(describe_shares(view))
    value = round_to(view["value"], "0.0001" if view["sample"] else "0.00001")
    click.secho(
        f"{value} ± {view['reported_uncertainty']:f} {unit} ({view['coverage_percent']} %).",
        bold=True,
    )
    if view["withdrawn"]:
        click.secho(f"Withdrawn: {view['withdrawn']}", fg="yellow")
    if view["simulated"]:
        click.secho(_SIMULATED, fg="yellow")


def _format_dof(dof: float | None) -> str:
    if dof is None:
        return "∞"
    return ">1000" if dof > 1000 else f"{dof:.0f}"
