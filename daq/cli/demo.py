"""`demo`: the whole job, through the real drivers and the real store."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import click
from click.core import ParameterSource

from daq.audit.run_trace import trace_run
from daq.audit.verify import verify_lab
from daq.cargo import report as cargo_report
from daq.cargo import single
from daq.cargo.records import name_of, record_conversion
from daq.cargo.reports import issuing as quantity_issuing
from daq.cargo.reports.gaugings import Gauging
from daq.cargo.reports.quantity import QuantityView, quantity_of
from daq.cargo.sources import Sources
from daq.cli.audit import print_trace, print_verification
from daq.cli.cargo import print_quantity
from daq.cli.command import NEGATIVE_VERDICT, Call, with_call
from daq.cli.run_report import print_report
from daq.documents.certificates import issuing
from daq.findings.run_views import result_view
from daq.rehearsal import VESSELS, rehearsal
from daq.runs.run import Run

_SAMPLE, _PRODUCT = "TK-402", "toluene"
_TANK = single.Request(temperature="31.7C", base="15C", volume="35129L")
_GAUGINGS = (
    Gauging(row=1, tank="1P", base="15C", temperature="24.5C", volume="1262 m3", free_water="12"),
    Gauging(row=2, tank="1S", base="15C", temperature="25.1C", volume="980.5 m3"),
)
_BILL = {"bill_of_lading": "1922.5 t in air"}


def folder_of_its_own(call: Call) -> Path:
    """A new folder, or the one that --lab names if it is empty. PYCNOLAB_LAB means a real lab."""
    source = click.get_current_context().get_parameter_source("folder")
    if source is ParameterSource.COMMANDLINE:
        if not (call.folder.exists() and any(call.folder.iterdir())):
            return call.folder
        click.echo(f"{call.folder} is in use, so the demonstration takes a new folder.", err=True)
    return Path(tempfile.mkdtemp(prefix="pycnolab-demo-"))


@click.command()
@with_call
def demo(call: Call) -> None:
    """Do the whole job on simulated instruments, in a lab folder of its own."""

    def tell(title: str, body: Callable[[], object] | None = None) -> None:
        if not call.as_json:
            click.secho(f"\n{title}", bold=True, fg="cyan")
            if body:
                body()

    with rehearsal(folder_of_its_own(call), call.operator) as stage:
        lab, results = stage.lab, {}

        def report(run: Run) -> Run:
            with lab.reading() as records:
                told, results[run] = run.report(records), result_view(records, run)
            # What holds for every result is said once, at the start.
            tell(f"{run.name}: {run.headline}", lambda: print_report(told, good=run.passed))
            return run

        tell("A simulated bench", lambda: click.echo(_OPENING.format(bench=stage.bench)))
        calibrations = [report(stage.calibrate(name)) for name in VESSELS]
        determinations = [
            report(stage.measure(_SAMPLE, _PRODUCT, pycnometer=run.equipment.name))
            for run in calibrations
            if run.passed
        ]
        first = determinations[0]
        with lab.reading() as records:
            tell(
                f"What {first.name} rests on",
                lambda: print_trace(trace_run(records, first), brief=True),
            )
        issued = issuing.issue(lab, _SAMPLE)
        tell(
            f"A signed certificate, {issued['number']}",
            lambda: click.echo(_CERTIFIED.format(**issued)),
        )
        cargo = single.answer(replace(_TANK, certificate=issued["number"]), Sources(lambda: lab))
        with lab.writing() as ledger:
            record_conversion(ledger, _SAMPLE, cargo)
        gaugings = [replace(each, certificate=issued["number"]) for each in _GAUGINGS]
        quantity = quantity_of("The demo", gaugings, _BILL, Sources(lambda: lab))
        row = quantity_issuing.record(lab, quantity, "B/L 1")
        with lab.reading() as records:
            report_path = quantity_issuing.write_copies(lab, records, row)
        brief: QuantityView = {**quantity.view, "warnings": []}
        tell(
            f"A signed quantity report, {name_of(row)}", lambda: print_quantity(brief, report_path)
        )
        found = verify_lab(lab)
        tell("Checking it all again, from the raw bytes", lambda: print_verification(found))

    answer = {
        "lab": lab.folder,
        "calibrations": [results[run] for run in calibrations],
        "determinations": [results[run] for run in determinations],
        "certificate": issued,
        "cargo": cargo_report.as_json(cargo),
        "report": {"number": name_of(row), "path": report_path, **quantity.view},
        "verified": found.ok,
    }
    tell("What to try next")
    call.answer(answer, _CLOSING.format(lab=lab.folder, pdf=issued["path"], sample=_SAMPLE))
    if not found.ok:
        click.get_current_context().exit(NEGATIVE_VERDICT)


_OPENING = """\
An MT-SICS balance on {bench.balance.port} and a Fluke 1502A on {bench.thermometer.port}.
Every result below is marked as simulated, and records that the 15 min waits were skipped."""

_CERTIFIED = """\
{sample}: {density_20c_g_ml} ± {printed_uncertainty_g_ml} g/mL, from the mean of the two.
{path}"""

_CLOSING = """\
  pycnolab verify "{pdf}"
  pycnolab certificate checker --lab "{lab}"
  pycnolab trace Q-000001 --lab "{lab}"
  pycnolab budget {sample} --lab "{lab}"
  pycnolab serve --demo    work the simulated bench yourself, in a browser
  pycnolab init            start a lab of your own"""
