"""The `pycnolab` command: finds the subcommand, and turns errors into messages and exit codes."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import click

from daq import __version__
from daq.cli.command import echo, print_json
from daq.lab.errors import EXPECTED_ERRORS, Failure
from daq.messages import sentences

# A command's module is imported only when it is used, so that `--help` and `vcf` start at once.
_SECTIONS = {
    "Getting started": {
        "demo": ("demo:demo", "Run a demonstration on simulated instruments."),
        "init": ("lab:init", "Create a lab folder."),
        "status": (
            "quality:status",
            "Show the open runs, the equipment status and the to-do list.",
        ),
        "serve": ("serve:serve", "Start the web interface and the HTTP API."),
    },
    "Instruments": {
        "ports": ("instruments:ports", "List this computer's serial ports."),
        "read": ("instruments:read", "Print an instrument's readings."),
        "doctor": ("doctor:doctor", "Test the instruments and diagnose faults."),
        "simulate": ("instruments:simulate", "Start a simulated instrument."),
        "zero": ("balance:zero", "Zero a balance and record the event."),
        "tare": ("balance:tare", "Tare a balance and record the event."),
    },
    "Runs": {
        "calibrate": ("starting:calibrate", "Start the calibration of a pycnometer."),
        "measure": ("starting:measure", "Start a density determination."),
        "step": ("runs:step", "Perform the next step of a run."),
        "start-wait": (
            "runs:start_wait",
            "Start a pycnometer's wait in the balance case or the bath.",
        ),
        "check-zero": ("runs:check_zero", "Take a zero reading after a weighing."),
        "resume": ("runs:resume", "Continue a run with step-by-step instructions."),
        "show": ("runs:show", "Show a run."),
        "runs": ("runs:runs", "List and search runs and their results."),
        "repeat": ("changes:repeat", "Repeat a step of a run."),
        "correct": (
            "changes:correct",
            "Correct the values, sample or equipment recorded for a run.",
        ),
        "abandon": ("changes:abandon", "Abandon an open run."),
        "withdraw": ("changes:withdraw", "Invalidate the result of a finished run."),
        "reinstate": ("changes:reinstate", "Restore an abandoned, invalidated or excluded run."),
    },
    "Equipment and quality": {
        "pycnometer": ("equipment:pycnometer", "Register and list pycnometers."),
        "hydrometer": ("equipment:hydrometer", "Register hydrometers."),
        "equipment": ("equipment:equipment", "Manage equipment and its calibration certificates."),
        "qc": ("quality:qc", "Run quality checks and show control charts."),
        "impact": ("quality:impact", "List the results that depend on an equipment item."),
    },
    "Results": {
        "sample": ("samples:sample", "Manage a sample's details, determinations and result."),
        "spec": ("specs:spec", "Manage specifications for statements of conformity."),
        "budget": ("samples:budget", "Show the uncertainty budget of a sample or calibration."),
        "certificate": ("certificates:certificate", "Issue, amend and withdraw test certificates."),
        "trace": ("audit:trace", "List the records that a result depends on."),
        "verify": ("audit:verify", "Verify the laboratory database or a signed document."),
    },
    "Cargo": {
        "vcf": ("vcf:vcf", "Convert volume and weight (ASTM D1555, D1555M, D4311)."),
        "cargo": ("cargo:cargo", "Calculate a quantity report from tank gaugings."),
        "tank": ("tanks:tank", "Register tanks with their capacity tables, and look up volumes."),
        "vef": ("tanks:vef", "Calculate a vessel experience factor from earlier voyages."),
        "convention": ("conventions:convention", "Save the rounding rules of quantity reports."),
        "reports": ("cargo:reports", "List, show and withdraw recorded quantity reports."),
        "product": ("products:product", "List products and define custom products."),
    },
    "Spreadsheets": {
        "import": (
            "sheets:import_sheet",
            "Import a bench spreadsheet, or a density meter's results.",
        ),
        "export": ("sheets:export", "Export results or the audit trail."),
        "lims": ("lims:lims", "Exchange work lists, results and changes with a LIMS."),
        "template": ("templates:template", "Write a blank spreadsheet template."),
    },
    "Administration": {
        "account": ("accounts:account", "Manage user accounts, roles and API tokens."),
        "backup": ("backup:backup", "Back up the lab folder to one verified file."),
        "restore": ("backup:restore", "Restore a lab folder from a backup."),
        "confirm-live": (
            "lab:confirm_live",
            "Confirm that a moved or restored lab folder is the only copy in use.",
        ),
        "selftest": (
            "selftest:selftest",
            "Check that pycnolab calculates the values given in the standards.",
        ),
    },
}
_COMMANDS = {name: location for rows in _SECTIONS.values() for name, (location, _) in rows.items()}
_EXIT_INTERRUPTED = 130

# With Python's default of 700, bulk work spends a third of its time in garbage collection.
_GC_THRESHOLD = 200_000


class _LazyGroup(click.Group):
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


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pycnolab")
def pycnolab() -> None:
    """Measure density by ISO 5281, issue signed certificates and calculate cargo quantities."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code. An expected error is printed without a traceback."""
    gc.set_threshold(_GC_THRESHOLD)
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a code page may lack a character
    try:
        exit_code: int = pycnolab.main(arguments, "pycnolab", standalone_mode=False) or 0
        sys.stdout.flush()  # a full disk must be reported here, not when Python exits
        return exit_code
    except click.Abort:
        return _EXIT_INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _EXIT_INTERRUPTED
    except click.ClickException as error:
        error.show()
        failure = Failure("refused", error.format_message(), 2)
    except (*EXPECTED_ERRORS, OSError) as error:
        failure = Failure.from_error(error)
        echo(sentences("Error:", failure.message), err=True)
    try:
        if "--json" in arguments:
            print_json(failure.as_json())
        sys.stdout.flush()
    except OSError:  # standard output itself cannot be written
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return failure.exit_code


def run_and_exit() -> NoReturn:
    """Run the command in `sys.argv`, and end the process with the command's exit code."""
    # Otherwise pydantic searches the metadata of every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    exit_code = main()
    # The command has closed its files. Python's final garbage collection would only free memory,
    # and takes a fifth of a short command's time. Exit handlers still run.
    gc.freeze()
    sys.exit(exit_code)
