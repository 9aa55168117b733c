"""The commands that change a run, and the preview of the records that a change affects."""

from functools import partial
from typing import Any

import click

from daq.audit.impact import AffectedRecords, ChangeResult, apply_change, needs_preview
from daq.cli.command import Invocation, with_invocation
from daq.cli.credentials import credentials_if_needed
from daq.cli.display import print_section
from daq.cli.options import reason_option, room_option
from daq.cli.runs import apparatus_options, output_run, request_options
from daq.documents.certificates.status_changes import Change
from daq.engine import run_changes
from daq.engine.corrections import VALUE_KEYS, CorrectRunRequest, correct_run
from daq.engine.search import find_run
from daq.lab.folder import Lab
from daq.lab.labels import SEVERITY_LABELS, status_label
from daq.lab.requests import ChangeRequest, ReasonRequest
from daq.procedures import APPARATUS

dry_run_option = click.option(
    "--dry-run",
    is_flag=True,
    help="Only list the records that this command would affect. Nothing is changed.",
)


def make_change(
    call: Invocation,
    lab: Lab,
    change: Change,
    dry_run: bool,
    *,
    reviewed: bool = False,
    always_list: bool = False,
) -> ChangeResult | None:
    """Apply a change and return the affected records, or None if nothing was changed.

    An interactive user must first confirm a change that has wide effects. `always_list` lists the
    affected records in any case, for a command whose own output shows no result.
    """
    was_previewed = False
    if dry_run or call.interactive:
        preview = apply_change(lab, change, dry_run=True, reviewed=reviewed)
        if dry_run:
            output_dry_run(call, preview)
            return None
        if was_previewed := needs_preview(preview) or bool(always_list and preview["results"]):
            _print_preview(preview, "")
            if not click.confirm("Apply this change?"):
                click.echo("Nothing was changed.")
                return None
    credentials = credentials_if_needed(call, lab) if reviewed else None
    changed = apply_change(lab, change, reviewed=reviewed, by=credentials)
    if (needs_preview(changed) or always_list) and not (was_previewed or call.as_json):
        print_change(changed)
    return changed


def output_dry_run(call: Invocation, preview: ChangeResult) -> None:
    """Print the records that a change would affect."""
    footer = "This was a dry run. Nothing was changed."
    call.output(preview, lambda: _print_preview(preview, footer))


def _print_preview(preview: ChangeResult, footer: str) -> None:
    click.secho(
        "The change would have these effects:"
        if preview["results"] or needs_preview(preview)
        else "The change affects no result.",
        bold=True,
    )
    print_change(preview)
    click.echo(footer, nl=bool(footer))


def print_change(view: ChangeResult) -> None:
    """Print the records that a change affects, and the other samples that get a finding."""
    print_affected_records(view)
    rows = [
        (sample["sample"], finding["code"], SEVERITY_LABELS[finding["strength"]])
        for sample in view["samples"]
        for finding in sample["findings"]
    ]
    print_section("Other samples with a new finding", ("Sample", "Finding", "Severity"), rows)
    if count := view["samples_not_examined"]:
        click.echo(
            "This change may also affect older samples that wait for review. pycnolab did not "
            "check the effect on these samples. Number of samples that were not examined: "
            f"{count}."
        )


def print_affected_records(view: AffectedRecords) -> None:
    """Print the results, certificates and recorded conversions that are affected."""
    print_section(
        "Results",
        ("Run", "Date", "Description", "Outcome", "Through calibration"),
        [
            (row["run"], row["date"], row["what"], row["outcome"], row["through"])
            for row in view["results"]
        ],
    )
    print_section(
        "Certificates",
        ("Number", "Sample", "Customer", ">g/mL", "Status"),
        [
            (
                row["number"],
                row["sample"],
                row["customer"],
                row["density_g_ml"],
                status_label(row["state"]).lower(),
            )
            for row in view["certificates"]
        ],
    )
    print_section(
        "Recorded conversions",
        ("Conversion", "Reference", "Status"),
        [
            (
                row["conversion"],
                row["reference"],
                status_label(row["state"]).lower() if "state" in row else None,
            )
            for row in view["conversions"]
        ],
    )
    print_section(
        "Method verification reports",
        ("Number", "Check liquid", "Status"),
        [
            (row["number"], row["sample"], status_label(row["state"]).lower())
            for row in view["verifications"]
        ],
    )


@click.command()
@click.argument("run")
@reason_option
@click.option(
    "--filling",
    type=click.IntRange(0),
    help="In a calibration, the pycnometer is filled with water several times. Enter the number of "
    "the filling whose readings you want to correct.",
)
@request_options(CorrectRunRequest, **dict.fromkeys(VALUE_KEYS, "NUMBER"))
@request_options(CorrectRunRequest, sample="NAME", product="TEXT")
@room_option
@partial(apparatus_options, kinds=APPARATUS)
@click.option(
    "--balance",
    metavar="NAME",
    help="The balance that was really used for this run, by its name in the equipment list.",
)
@click.option(
    "--thermometer",
    metavar="NAME",
    help="The thermometer that was really used for this run, by its name in the equipment list.",
)
@dry_run_option
@with_invocation
def correct(call: Invocation, run: str, **options: object) -> None:
    """Correct a run's entered or imported values, or its sample, product or equipment.

    The old values remain in the records. The result is recalculated, and so is every result that
    depends on it.

    If you enter only a reason, the run is recalculated with the calibrations that were valid on its
    date. Use this after a calibration or a calibration certificate was entered late.
    """
    lab, request = call.lab(), CorrectRunRequest.parse(**options)
    _change_run(
        call,
        lab,
        run,
        partial(correct_run, name=run, request=request),
        request.dry_run,
        last_steps=None,
    )


def _change_run(
    call: Invocation, lab: Lab, name: str, change: Change, dry_run: bool, **output: Any
) -> None:
    if make_change(call, lab, change, dry_run):
        with lab.reading() as records:
            run = find_run(records, name)
        output_run(call, lab, run, **output)


@click.command()
@click.argument("run")
@reason_option
@click.option(
    "--filling",
    type=click.IntRange(0),
    help="Each time that the pycnometer is filled in a run is one filling. Enter the number of "
    "the filling whose weighing and other readings are taken again. Enter 0 to weigh the empty "
    "pycnometer again.",
)
@dry_run_option
@with_invocation
def repeat(call: Invocation, run: str, dry_run: bool, **options: object) -> None:
    """Repeat a run's last step. The first attempt remains in the records."""
    lab, request = call.lab(), run_changes.RepeatRequest.parse(**options)
    _change_run(
        call, lab, run, partial(run_changes.repeat_step, name=run, request=request), dry_run
    )


@click.command()
@click.argument("run")
@reason_option
@dry_run_option
@with_invocation
def withdraw(call: Invocation, run: str, **options: object) -> None:
    """Invalidate a finished run's result, and every result that depends on that result."""
    lab, request = call.lab(), ChangeRequest.parse(**options)
    change = partial(run_changes.withdraw_run, name=run, request=request)
    _change_run(call, lab, run, change, request.dry_run)


@click.command()
@click.argument("run")
@reason_option
@dry_run_option
@with_invocation
def reinstate(call: Invocation, run: str, **options: object) -> None:
    """Reinstate a run that was abandoned, invalidated or excluded by mistake.

    If the laboratory has accounts, a reviewer must then confirm the run's test certificate.
    """
    lab, request = call.lab(), ChangeRequest.parse(**options)
    change = partial(run_changes.reinstate_run, name=run, request=request)
    _change_run(call, lab, run, change, request.dry_run)


@click.command()
@click.argument("run")
@reason_option
@dry_run_option
@with_invocation
def abandon(call: Invocation, run: str, reason: str, dry_run: bool) -> None:
    """Abandon an open run. Its steps remain in the records."""
    change = partial(run_changes.abandon_run, name=run, request=ReasonRequest.parse(reason=reason))
    _change_run(call, call.lab(), run, change, dry_run)
