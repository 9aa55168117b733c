"""The command `demo`, which runs the whole workflow with the real drivers and database."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import click
from click.core import ParameterSource

from daq.audit.run_trace import trace_run
from daq.audit.verify import verify_lab
from daq.cargo import conversion_views as cargo_report
from daq.cargo import single_conversion
from daq.cargo.conversion_records import quantity_record_name, record_conversion
from daq.cargo.reports import issuing as quantity_issuing
from daq.cargo.reports.gaugings import Gauging
from daq.cargo.reports.requests import QuantityRequest, calculate_report
from daq.cargo.reports.views import QuantityView
from daq.cargo.sources import ContentsLookup
from daq.cli.audit import print_trace, print_verification
from daq.cli.cargo import print_quantity
from daq.cli.command import NEGATIVE_VERDICT, Invocation, with_invocation
from daq.cli.run_report import print_report
from daq.documents.certificates import issuing
from daq.findings.run_views import result_view
from daq.runs.run import Run
from daq.simulated_lab import (
    LIPKIN_PYCNOMETERS,
    SHORE_TANK,
    create_simulated_lab,
    register_shore_tank,
)

_SAMPLE, _PRODUCT = SHORE_TANK, "toluene"
_TANK = single_conversion.ConversionRequest(temperature="31.7C", base="15C", volume="35129L")
_GAUGINGS = (
    Gauging(
        row=1,
        tank=SHORE_TANK,
        gauging="opening",
        dip="12238 mm",
        water_dip="40 mm",
        temperature_top="21.8C",
        temperature_middle="21.4C",
        temperature_bottom="21.1C",
        air_temperature="18C",
    ),
    Gauging(
        row=2,
        tank=SHORE_TANK,
        gauging="closing",
        dip="2706 mm",
        water_dip="40 mm",
        temperature="22.1C",
        air_temperature="24C",
    ),
)
_JOB = QuantityRequest(
    vessel="MT Example",
    operation="Loading",
    direction="delivery",
    base="15C",
    convention="trade",
    bill_of_lading="2590.4 t in air",
    record="B/L 1",
)


def choose_demo_folder(call: Invocation) -> Path:
    """Return the folder that --lab names if it is empty, or else a new temporary folder.

    PYCNOLAB_LAB is ignored, because it names a real lab.
    """
    source = click.get_current_context().get_parameter_source("folder")
    if source is ParameterSource.COMMANDLINE:
        if not (call.folder.exists() and any(call.folder.iterdir())):
            return call.folder
        click.echo(f"{call.folder} is not empty, so the demonstration uses a new folder.", err=True)
    return Path(tempfile.mkdtemp(prefix="pycnolab-demo-"))


@click.command()
@with_invocation
def demo(call: Invocation) -> None:
    """Run the whole workflow on simulated instruments, in a separate lab folder."""

    def print_section(title: str, body: Callable[[], object] | None = None) -> None:
        if not call.as_json:
            click.secho(f"\n{title}", bold=True, fg="cyan")
            if body:
                body()

    with create_simulated_lab(choose_demo_folder(call), call.operator) as analyst:
        lab, results = analyst.lab, {}

        def report(run: Run) -> Run:
            with lab.reading() as records:
                run_report, results[run] = run.report(records), result_view(records, run)
            # Notes that apply to every result are printed once, in the opening section.
            print_section(
                f"{run.name}: {run.headline}", lambda: print_report(run_report, good=run.passed)
            )
            return run

        print_section(
            "Simulated instruments", lambda: click.echo(_OPENING.format(bench=analyst.bench))
        )
        calibrations = [report(analyst.calibrate(name)) for name in LIPKIN_PYCNOMETERS]
        determinations = [
            report(analyst.measure(_SAMPLE, _PRODUCT, pycnometer=run.equipment.name))
            for run in calibrations
            if run.passed
        ]
        first = determinations[0]
        with lab.reading() as records:
            print_section(
                f"Traceability of {first.name}",
                lambda: print_trace(trace_run(records, first), brief=True),
            )
        issued = issuing.issue_certificate(lab, issuing.IssueCertificateRequest(sample=_SAMPLE))
        print_section(
            f"Signed test certificate {issued['number']}",
            lambda: click.echo(_CERTIFIED.format(**issued)),
        )
        cargo = single_conversion.convert_tank(
            replace(_TANK, certificate=issued["number"]), ContentsLookup(lambda: lab)
        )
        with lab.writing() as ledger:
            record_conversion(ledger, _SAMPLE, cargo)
        register_shore_tank(lab)
        gaugings = [replace(gauging, certificate=issued["number"]) for gauging in _GAUGINGS]
        quantity = calculate_report(_JOB, "The demo", gaugings, ContentsLookup(lambda: lab))
        row = quantity_issuing.issue_report(lab, quantity, _JOB)
        with lab.reading() as records:
            report_path = quantity_issuing.write_copies(lab, records, row)
        brief: QuantityView = {**quantity.view, "warnings": []}
        print_section(
            f"Signed quantity report {quantity_record_name(row)}, from simulated dips",
            lambda: print_quantity(brief, report_path),
        )
        verification = verify_lab(lab)
        print_section(
            "Verification of all records from the raw instrument data",
            lambda: print_verification(verification),
        )

    answer = {
        "lab": lab.folder,
        "calibrations": [results[run] for run in calibrations],
        "determinations": [results[run] for run in determinations],
        "certificate": issued,
        "cargo": cargo_report.conversion_view(cargo),
        "report": {"number": quantity_record_name(row), "path": report_path, **quantity.view},
        "verified": verification.ok,
    }
    print_section("Commands to try next")
    paths = {"lab": lab.folder, "pdf": issued["path"], "report_pdf": report_path}
    call.output(answer, _CLOSING.format(sample=_SAMPLE, **paths))
    if not verification.ok:
        click.get_current_context().exit(NEGATIVE_VERDICT)


_OPENING = """\
An MT-SICS balance is on {bench.balance.port}.
A Fluke 1502A thermometer is on {bench.thermometer.port}.
Every result below is marked as simulated, and records that the 15 min waits were skipped."""

_CERTIFIED = """\
{sample}: {density_20c_g_ml} ± {printed_uncertainty_g_ml} g/mL, the mean of two determinations.
{path}"""

_CLOSING = """\
  pycnolab verify "{pdf}"
  pycnolab verify "{report_pdf}"
  pycnolab certificate checker --lab "{lab}"
  pycnolab trace Q-000001 --lab "{lab}"
  pycnolab budget {sample} --lab "{lab}"
  pycnolab serve --demo    use the simulated instruments in a browser
  pycnolab init            create your own lab"""
