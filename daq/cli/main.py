"""The `pycnolab` command: finds the subcommand, and turns errors into messages and exit codes."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import click

from daq import __version__
from daq.cli.command import print_json
from daq.commands import with_commands
from daq.lab.errors import EXPECTED_ERRORS, Failure

# A command's module is imported only when it is used, so that `--help` and `vcf` start at once.
_SECTIONS = {
    "Start": {
        "demo": ("demo:demo", "See the whole job on simulated instruments."),
        "init": ("lab:init", "Make a lab folder."),
        "status": ("quality:status", "Open runs, what is due or blocked, and what to do next."),
        "serve": ("serve:serve", "Start the bench page and the HTTP API."),
    },
    "Instruments": {
        "ports": ("instruments:ports", "List this computer's serial ports."),
        "read": ("instruments:read", "Print an instrument's readings."),
        "doctor": ("doctor:doctor", "Test the instruments and name what is wrong."),
        "simulate": ("instruments:simulate", "Start a simulated instrument."),
        "zero": ("equipment:zero", "Zero a balance, on record."),
        "tare": ("equipment:tare", "Tare a balance, on record."),
    },
    "Runs": {
        "calibrate": ("runs:calibrate", "Start a pycnometer's calibration."),
        "measure": ("runs:measure", "Start a density determination."),
        "step": ("runs:step", "Do a run's next step."),
        "start-wait": ("runs:start_wait", "The vessel is in the case or the bath from now on."),
        "check-zero": ("runs:check_zero", "Read the empty pan after a weighing."),
        "resume": ("runs:resume", "Be guided on from where a run stands."),
        "show": ("runs:show", "Print a run."),
        "runs": ("runs:runs", "List and find runs and their results."),
        "repeat": ("runs:repeat", "Do again a step that went wrong."),
        "correct": ("changes:correct", "Put right what was typed, or what a run was of."),
        "abandon": ("runs:abandon", "Give up an open run."),
        "withdraw": ("runs:withdraw", "Declare a finished run's result invalid."),
        "reinstate": ("changes:reinstate", "Undo a run's abandonment, withdrawal or exclusion."),
    },
    "Equipment and quality": {
        "pycnometer": ("equipment:pycnometer", "Register and list pycnometers."),
        "hydrometer": ("equipment:hydrometer", "Register hydrometers."),
        "equipment": ("equipment:equipment", "Equipment and its calibration certificates."),
        "qc": ("quality:qc", "Balance checks and control charts."),
        "impact": ("quality:impact", "Everything that rests on a piece of equipment."),
    },
    "Results": {
        "sample": ("samples:sample", "A sample's details, replicates and result."),
        "spec": ("specs:spec", "Customers' limits, for a statement of conformity."),
        "budget": ("samples:budget", "The uncertainty budget of a sample or a calibration."),
        "certificate": ("certificates:certificate", "Issue, amend and withdraw certificates."),
        "trace": ("audit:trace", "Everything that a result rests on."),
        "verify": ("audit:verify", "Check the lab's records, or a certificate."),
    },
    "Cargo": {
        "vcf": ("vcf:vcf", "Volume and weight by ASTM D1555, D1555M and D4311."),
        "cargo": ("cargo:cargo", "A quantity report: tonnes from a sheet of tanks."),
        "reports": ("cargo:reports", "List, show and withdraw recorded quantity reports."),
        "product": ("products:product", "List products, and fit custom ones."),
    },
    "Sheets": {
        "import": ("sheets:import_sheet", "Store a bench sheet."),
        "export": ("sheets:export", "Write results or the audit trail to a file."),
        "lims": ("lims:lims", "A LIMS's work list, its folder, and the feed of changes."),
        "template": ("templates:template", "Write a blank sheet."),
    },
    "Upkeep": {
        "account": ("accounts:account", "People, their roles and API tokens."),
        "backup": ("backup:backup", "Copy the lab folder into one verified file."),
        "restore": ("backup:restore", "Make a lab folder from a backup."),
        "confirm-live": ("lab:confirm_live", "Confirm that a moved or restored lab is live."),
        "selftest": ("selftest:selftest", "Check this installation against the standards."),
    },
}
_COMMANDS = {name: place for rows in _SECTIONS.values() for name, (place, _) in rows.items()}
_INTERRUPTED = 130

# Bulk work makes a great many, and Python's own 700 has it spend a third of its time on garbage.
_NEW_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, attribute = _COMMANDS[cmd_name].split(":")
        command: click.Command = getattr(import_module(f"daq.cli.{module}"), attribute)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, rows in _SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(f"{name:12}", text) for name, (_, text) in rows.items()])


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pycnolab")
def pycnolab() -> None:
    """Density by ISO 5281, from the balance's bytes to a signed certificate and a cargo weight."""


def main(arguments: Sequence[str] | None = None) -> int:
    gc.set_threshold(_NEW_OBJECTS_BETWEEN_COLLECTIONS)
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a code page may lack a character
    try:
        exit_code: int = pycnolab.main(arguments, "pycnolab", standalone_mode=False) or 0
        sys.stdout.flush()  # a full disk must be reported here, not when Python exits
        return exit_code
    except click.Abort:
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _INTERRUPTED
    except click.ClickException as error:
        error.show()
        failure = Failure("refused", error.format_message(), 2)
    except (*EXPECTED_ERRORS, OSError) as error:
        failure = Failure.of(error)
        click.echo(f"Error: {with_commands(failure.message)}", err=True)
    try:
        if "--json" in arguments:
            print_json(failure.as_json())
        sys.stdout.flush()
    except OSError:  # standard output itself cannot be written
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return failure.exit_code
