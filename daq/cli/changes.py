"""`correct` and `reinstate`, and how any change shows what it reaches before it is made."""

from collections.abc import Callable
from functools import partial
from typing import Any

import click

from daq.audit.impact import Change, Changed, Reach, carry_out, reaches_far
from daq.cli.command import Call, with_call
from daq.cli.credentials import credentials_if_needed
from daq.cli.display import print_section
from daq.cli.options import reason_option, room_option
from daq.cli.runs import apparatus_options, report
from daq.engine import amend
from daq.engine.correcting import VALUES, Correction, flag_of
from daq.engine.correcting import correct as correct_run
from daq.engine.search import find_run
from daq.equipment.kinds import INSTRUMENTS
from daq.lab.folder import Lab
from daq.procedures import APPARATUS

dry_run_option = click.option(
    "--dry-run", is_flag=True, help="Show what it would reach, and change nothing."
)


def make_change(
    call: Call,
    lab: Lab,
    change: Change,
    dry_run: bool,
    *,
    reviewed: bool = False,
    tell_all: bool = False,
) -> Changed | None:
    """What it reached, if it was made. A person is first shown that, if it is much.

    `tell_all` is for a change whose own answer shows no result.
    """
    shown = False
    if dry_run or call.interactive:
        would = carry_out(lab, change, dry_run=True)
        if dry_run:
            call.answer(
                would, lambda: _print_would(would, "This was a dry run: nothing was changed.")
            )
            return None
        if shown := reaches_far(would) or bool(tell_all and would["results"]):
            _print_would(would, "")
            if not click.confirm("Go ahead?"):
                click.echo("Nothing was changed.")
                return None
    by = credentials_if_needed(call, lab) if reviewed else None
    changed = carry_out(lab, change, reviewed=reviewed, by=by)
    if (reaches_far(changed) or tell_all) and not (shown or call.as_json):
        print_reach(changed)
    return changed


def _print_would(would: Reach, then: str) -> None:
    click.secho(
        "Afterwards, these would stand so:" if would["results"] else "It reaches no result.",
        bold=True,
    )
    print_reach(would)
    click.echo(then, nl=bool(then))


def print_reach(view: Reach) -> None:
    print_section(
        "Results",
        ("Run", "Date", "What", "Outcome", "Through"),
        [
            (each["run"], each["date"], each["what"], each["outcome"], each["through"])
            for each in view["results"]
        ],
    )
    print_section(
        "Certificates",
        ("Number", "Sample", "Customer", ">g/mL", "State"),
        [
            (c["number"], c["sample"], c["customer"], c["density_g_ml"], c["state"])
            for c in view["certificates"]
        ],
    )
    print_section(
        "Recorded conversions",
        ("Conversion", "Reference"),
        [(each["conversion"], each["reference"]) for each in view["conversions"]],
    )


def _value_options(command: Callable[..., None]) -> Callable[..., None]:
    for name, about in reversed(VALUES.items()):
        command = click.option(flag_of(name), metavar="NUMBER", help=about)(command)
    return command


@click.command()
@click.argument("run")
@reason_option
@click.option("--filling", type=click.IntRange(0), help="Which one, in a calibration.")
@_value_options
@click.option("--sample", metavar="NAME", help="What it was really of.")
@click.option("--product")
@room_option
@partial(apparatus_options, kinds=APPARATUS)
@click.option("--balance", metavar="NAME", help="The registered balance that was used.")
@click.option("--thermometer", metavar="NAME", help="The registered thermometer that was used.")
@dry_run_option
@with_call
def correct(call: Call, run: str, reason: str, dry_run: bool, **given: Any) -> None:
    """Correct typed or imported values, or what a run was of or with. The old value stays.

    The result is worked out again, and so is all that rests on it. With only a reason, the run
    takes the certificates and the calibration that are now known to have been in force on its day.
    """
    values = {name: given.pop(name) for name in VALUES}
    apparatus = {
        kind: given.pop(kind.replace("-", "_"))
        for kind in dict.fromkeys((*APPARATUS, *INSTRUMENTS))
    }
    correction, lab = Correction(values, apparatus=apparatus, **given), call.lab()
    if make_change(call, lab, lambda ledger: correct_run(ledger, run, correction, reason), dry_run):
        with lab.reading() as records:
            corrected = find_run(records, run)
        report(call, lab, corrected, last_steps=None)


@click.command()
@click.argument("run")
@reason_option
@with_call
def reinstate(call: Call, run: str, reason: str) -> None:
    """Take up again a run that was abandoned, withdrawn or left out by mistake."""
    lab = call.lab()
    report(call, lab, amend.reinstate(lab, run, reason))
