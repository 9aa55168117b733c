"""The commands `qc limits` and `qc uncertainty`, which use the laboratory's own results."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

import click

from daq.audit.impact import store_change
from daq.cli.changes import dry_run_option, make_change
from daq.cli.command import Invocation, with_invocation
from daq.cli.credentials import credentials_if_needed
from daq.cli.display import print_section, print_table
from daq.cli.options import DATE
from daq.documents.certificates.status_changes import Change
from daq.lab.folder import Lab
from daq.methods.rounding import round_significant
from daq.quality import limit_setting, uncertainty_inputs
from daq.quality.limit_setting import LimitSet, LimitsView, ProposedLimits
from daq.quality.uncertainty_inputs import UncertaintyInputs

_reason_option = click.option(
    "--reason", required=True, metavar="TEXT", help="The reason, which is kept in the audit trail."
)


def _period_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--until", type=DATE, help="Last date of the results to use."),
        click.option("--since", type=DATE, help="First date of the results to use."),
        click.option(
            "--method",
            metavar="NAME",
            help="The test method, such as pycnometer. Default: the method of the latest result.",
        ),
    ):
        command = option(command)
    return command


def _store(call: Invocation, lab: Lab, change: Change) -> None:
    store_change(lab, change, reviewed=True, by=credentials_if_needed(call, lab))


@click.command()
@click.argument("name")
@_period_options
@click.option("--comment", metavar="TEXT", help="A comment, which is kept with the control limits.")
@click.option(
    "--list",
    "is_listing",
    is_flag=True,
    help="List the control limits that were set, with their dates. Nothing is changed.",
)
@click.option(
    "--remove",
    is_flag=True,
    help="Remove the latest control limits, because they were set by mistake.",
)
@click.option(
    "--reason", metavar="TEXT", help="Why the limits are removed. Required with --remove."
)
@click.option(
    "--dry-run", is_flag=True, help="Only show what the command would do. Nothing is changed."
)
@with_invocation
def limits(
    call: Invocation,
    name: str,
    is_listing: bool,
    remove: bool,
    reason: str | None,
    dry_run: bool,
    **options: Any,
) -> None:
    """Set a check liquid's control limits from at least 20 of its own results.

    The command also shows the site precision and the bias. The new limits apply only to later
    results. If the laboratory has accounts, a reviewer's password is required.
    """
    if remove != (reason is not None) or (remove and is_listing):
        raise click.UsageError(
            "To remove limits, use both --remove and --reason. Neither option can be used with "
            "--list."
        )
    lab = call.lab()
    if is_listing:
        with lab.reading() as records:
            sets = limit_setting.list_limit_sets(records, name)
        empty = f"{name} has always used the default control limits."
        call.output({"limits": sets}, (lambda: _print_sets(sets)) if sets else empty)
    elif remove:
        removal = limit_setting.RemoveLimitsRequest.parse(
            name=name, method=options["method"], reason=reason
        )
        change = partial(limit_setting.remove_limits, request=removal)
        if changed := make_change(call, lab, change, dry_run, reviewed=True):
            call.output(changed, f"The latest control limits of {name} were removed.")
    else:
        _set_limits(call, lab, limit_setting.SetLimitsRequest.parse(name=name, **options), dry_run)


def _set_limits(
    call: Invocation, lab: Lab, request: limit_setting.SetLimitsRequest, dry_run: bool
) -> None:
    with lab.reading() as records:
        proposal = limit_setting.propose_limits(records, request)
    if not call.as_json:
        _print_proposal(proposal)
    is_set = not dry_run and (not call.interactive or click.confirm("Set these limits?"))
    if is_set:
        _store(call, lab, partial(limit_setting.set_limits, request=request))
    call.output(
        {**proposal, "dry_run": not is_set},
        "The limits were set. They apply to results that are recorded from now on."
        if is_set
        else "Nothing was changed.",
    )


def _print_limits(view: LimitsView) -> None:
    for label, value in limit_setting.describe_limits(view):
        click.echo(f"{label}: {value}")


def _print_proposal(proposal: ProposedLimits) -> None:
    _print_limits(proposal)
    for warning in proposal["warnings"]:
        click.secho(warning, fg="yellow")


def _print_sets(sets: list[LimitSet]) -> None:
    for limit_set in sets:
        status = f"used until {limit_set['ended_on']}" if limit_set["ended_on"] else "in use"
        click.secho(f"Set on {limit_set['set_on']} by {limit_set['set_by']}; {status}", bold=True)
        if limit_set["removal_reason"]:
            click.echo(f"Entered in error: {limit_set['removal_reason']}")
        if limit_set["comment"]:
            click.echo(f"Comment: {limit_set['comment']}")
        _print_limits(limit_set)


@click.group()
def uncertainty() -> None:
    """Replace default uncertainties with the laboratory's own values.

    A new value applies only to later
    results. If the laboratory has accounts, each change requires
    a reviewer's password.
    """


@uncertainty.command("list")
@with_invocation
def list_inputs(call: Invocation) -> None:
    """List the standard uncertainties for new results, with their keys and their history."""
    with call.lab().reading() as records:
        view = uncertainty_inputs.list_inputs(records)
    call.output(view, lambda: _print_inputs(view))


@uncertainty.command("set")
@click.argument("key")
@click.option(
    "--value",
    required=True,
    metavar="NUMBER",
    help="Your own uncertainty, in the same unit as the default value.",
)
@click.option(
    "--stated-as",
    type=click.Choice(list(uncertainty_inputs.STATED_AS)),
    default="standard",
    show_default=True,
    help="Whether --value is a standard uncertainty, an expanded uncertainty (k = 2), or a ± "
    "limit.",
)
@click.option(
    "--source",
    required=True,
    metavar="TEXT",
    help="The study or document that gives the uncertainty in --value.",
)
@with_invocation
def set_input(call: Invocation, **options: str) -> None:
    """Replace a default uncertainty with your own value. `qc uncertainty list` shows each KEY."""
    request = uncertainty_inputs.SetInputRequest.parse(**options)
    _add_entry(call, partial(uncertainty_inputs.set_input, request=request))


@uncertainty.command()
@click.argument("name")
@_period_options
@with_invocation
def precision(call: Invocation, **options: Any) -> None:
    """Use the measured scatter of a check liquid's results in uncertainty budgets.

    The scatter replaces pycnolab's estimates of the random errors. NAME is the sample ID of the
    check liquid. At least 20 results from at least 10 days are needed. The measured precision
    applies to aromatic products that are measured by the same test method.
    """
    request = limit_setting.LiquidPeriodRequest.parse(**options)
    _add_entry(call, partial(uncertainty_inputs.set_measured_precision, request=request))


@uncertainty.command()
@click.argument("key")
@_reason_option
@with_invocation
def reset(call: Invocation, **options: str) -> None:
    """Return to the default value of the uncertainty KEY. Existing results do not change."""
    request = uncertainty_inputs.ResetInputRequest.parse(**options)
    _add_entry(call, partial(uncertainty_inputs.reset_input, request=request))


@uncertainty.command()
@click.argument("entry", type=click.IntRange(1))
@_reason_option
@dry_run_option
@with_invocation
def retract(call: Invocation, entry: int, reason: str, dry_run: bool) -> None:
    """Mark an entry as “entered in error”, and recalculate the uncertainty budgets that used it."""
    request = uncertainty_inputs.RetractInputRequest.parse(entry=entry, reason=reason)
    change = partial(uncertainty_inputs.retract_input, request=request)
    if changed := make_change(call, call.lab(), change, dry_run, reviewed=True):
        call.output(
            changed, f"The uncertainty value in entry {entry} was marked as “entered in error”."
        )


def _add_entry(call: Invocation, change: Change) -> None:
    lab = call.lab()
    _store(call, lab, change)
    with lab.reading() as records:
        entry = uncertainty_inputs.list_inputs(records)["entries"][0]
    call.output(
        entry,
        f"Your uncertainty value was saved as entry {entry['entry']}. {entry['name']}: "
        f"{_format_value(entry['standard_uncertainty'], entry['unit'])}. The value applies to "
        "results that are recorded from now on.",
    )


def _format_value(standard_uncertainty: Decimal | None, unit: str) -> str:
    return "default" if standard_uncertainty is None else f"u = {standard_uncertainty:f} {unit}"


def _print_inputs(view: UncertaintyInputs) -> None:
    print_table(
        ("Key", "Source of uncertainty", ">u", "Unit", "Source of the value"),
        (
            (
                item["key"],
                item["name"],
                f"{item['own'] or round_significant(item['default'] or 0, 2):f}",
                item["unit"],
                item["source"] or "default",
            )
            for item in view["inputs"]
        ),
    )
    print_section(
        "History",
        (">Entry", "Date", "Key", "Value", "Source or reason", "Entered in error"),
        [
            (
                entry["entry"],
                entry["set_on"],
                entry["key"],
                _format_value(entry["standard_uncertainty"], entry["unit"]),
                entry["source"],
                entry["retraction_reason"] or "",
            )
            for entry in view["entries"]
        ],
    )
