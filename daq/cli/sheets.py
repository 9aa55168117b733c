"""The `import` and `export` commands."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import click

from daq.cli.command import Invocation, echo, flush_lims_afterwards, with_invocation
from daq.cli.display import print_table, progress
from daq.cli.options import DATE
from daq.cli.sheet_options import print_reading, sheet_flags
from daq.commands import with_commands
from daq.importing import importer as importing
from daq.lab.findings import Severity, remaining_warnings
from daq.lab.folder import CERTIFICATES, RECORDS, Lab
from daq.lab.labels import SEVERITY_LABELS
from daq.lab.settings import FILE_NAME
from daq.lims.export import HEADERS, Export, ExportFilter
from daq.methods.iso5281 import REPORTED_TO
from daq.methods.rounding import round_to
from daq.runs.run import ResultView
from daq.spreadsheets.reader import Upload
from daq.spreadsheets.writer import write_csv
from db.rows import not_none

_MAX_TABLE_ROWS = 200


@click.command("import")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--dry-run", is_flag=True, help="Show what would be stored, without storing anything."
)
@click.option(
    "--meter",
    metavar="NAME",
    help="The density meter that measured the results. Used for rows that name no meter.",
)
@click.option(
    "--product",
    metavar="NAME",
    help="The product that a density meter measured. Used for rows that name no product.",
)
@sheet_flags
@with_invocation
def import_sheet(call: Invocation, file: Path, dry_run: bool, **options: Any) -> None:
    """Import the new rows of a bench spreadsheet, or of a density meter's exported results.

    The file can be CSV, TSV, xlsx, xls or ods. If the file has any problem, nothing is stored.
    `pycnolab template bench` and `pycnolab template meter` write blank templates.
    """
    request = importing.ImportRequest.parse(file=Upload.from_path(file), dry_run=dry_run, **options)
    with _open_or_create_lab(call, dry_run) as lab, progress("Importing") as advance:
        report = importing.import_spreadsheet(lab, request, advance)
    print_reading(report["reading"], (), as_json=call.as_json)
    call.output(report, lambda: _print_import(report, request.file.name))


@contextmanager
def _open_or_create_lab(call: Invocation, dry_run: bool) -> Iterator[Lab]:
    """Open the lab, or create it. A dry run creates it only in a temporary folder."""
    with ExitStack() as stack:
        folder = call.folder
        if dry_run and not any((folder / name).exists() for name in (RECORDS, CERTIFICATES)):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            if (call.folder / FILE_NAME).exists():
                shutil.copy(call.folder / FILE_NAME, folder)
        lab = stack.enter_context(Lab.create(folder, call.operator))
        if not dry_run:
            stack.enter_context(flush_lims_afterwards(lab))
        yield lab


def _print_import(report: importing.ImportResult, file_name: str) -> None:
    tables: dict[tuple[str, ...], list[tuple[object, ...]]] = {
        ("Run", "Date", "Pycnometer", "Result", ">Largest deviation (divisions)"): [
            (
                result["run"],
                result["date"],
                result["pycnometer"],
                result["verdict"],
                f"{result['max_deviation_divisions']:.2f}",
            )
            for result in report["calibrations"]
        ],
        ("Run", "Date", "Sample", "Product", "Pycnometer", ">Density at 20 °C (g/mL)"): [
            (
                result["run"],
                result["date"],
                result["sample"],
                result["product"],
                result.get("pycnometer"),
                round_to(not_none(result["density_20c_g_ml"]), REPORTED_TO),
            )
            for result in report["determinations"]
            if "pycnometer" in result
        ],
        ("Run", "Date", "Sample", "Product", "Meter", ">Density (g/mL)", ">Temperature (°C)"): [
            (
                result["run"],
                result["date"],
                result["sample"],
                result["product"],
                result.get("meter"),
                f"{result['density_g_ml']:.5f}",
                f"{result['temperature_c']:.2f}",
            )
            for result in report["determinations"]
            if "meter" in result
        ],
    }
    for headings, rows in tables.items():
        if rows:
            print_table(headings, rows[:_MAX_TABLE_ROWS])
            hidden_count = len(rows) - _MAX_TABLE_ROWS
            click.echo(
                f"{hidden_count} more rows are not shown. Use --json to list them.\n"
                if hidden_count > 0
                else ""
            )
    for remark in _warnings_and_notes(report):
        echo(remark, fg="yellow")
    click.echo(_format_import_summary(report, file_name))


def _warnings_and_notes(report: importing.ImportResult) -> Iterator[str]:
    results: list[tuple[ResultView, str]] = [
        (view, view["pycnometer"]) for view in report["calibrations"]
    ]
    results += [(view, view["sample"]) for view in report["determinations"]]
    for result, subject in results:
        label = f"{result['run']} ({subject})"
        for finding in result["findings"]:
            if finding["strength"] is not Severity.TELL and finding["code"] != "withdrawn":
                yield (
                    f"{SEVERITY_LABELS[finding['strength']]}, {label}: "
                    f"{with_commands(finding['message'])}"
                )
        yield from (
            f"Warning, {label}: {with_commands(text)}"
            for text in remaining_warnings(result["warnings"], result["findings"])
        )
        yield from (f"Deviation, {label}: {with_commands(text)}" for text in result["deviations"])
        if result["withdrawn"]:
            yield f"Invalidated, {label}: {result['withdrawn']}"
        if result["simulated"]:
            yield f"Simulated, {label}: the pycnometer was calibrated with simulated instruments."
    yield from (f"Note: {with_commands(note)}" for note in report["notes"])


def _format_import_summary(report: importing.ImportResult, file_name: str) -> str:
    stored_rows = _format_count(report["rows_already_stored"], "row")
    if not (report["rows_new"] or report["rows_already_stored"]):
        return f"Nothing was imported: {file_name} has no data rows."
    if not report["rows_new"]:
        return f"Nothing new in {file_name}: {stored_rows} already stored."
    store, register = (
        ("Would store", "Would register") if report["dry_run"] else ("Stored", "Registered")
    )
    is_from_meter = any("meter" in result for result in report["determinations"])
    calibrations = f"{_format_count(len(report['calibrations']), 'calibration')} and "
    lines = [
        f"{store} {'' if is_from_meter else calibrations}"
        f"{_format_count(len(report['determinations']), 'determination')} from {file_name}"
        + (f"; {stored_rows} already stored." if report["rows_already_stored"] else ".")
    ]
    if report["pycnometers_registered"]:
        lines.append(f"{register} {', '.join(report['pycnometers_registered'])}.")
    if report["dry_run"]:
        lines.append("This was a dry run: nothing was stored.")
    return "\n".join(lines)


def _format_count(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


@click.command()
@click.argument("subject", type=click.Choice(list(HEADERS)))
@click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A .csv, .xlsx or .json file (default: CSV on standard output).",
)
@click.option("--sample", metavar="NAME", help="Export only the records of this sample.")
@click.option("--pycnometer", metavar="NAME", help="Export only the records of this pycnometer.")
@click.option("--since", type=DATE, help="The first date to include, such as 2026-03-16.")
@click.option("--until", type=DATE, help="The last date to include.")
@with_invocation
def export(
    call: Invocation,
    subject: str,
    output: Path | None,
    sample: str | None,
    pycnometer: str | None,
    since: date | None,
    until: date | None,
) -> None:
    """Export the determinations, the calibrations or the audit trail, oldest first."""
    rows_on_screen = output is None and sys.stdout.isatty()
    with call.lab().reading() as records, progress("Exporting", hidden=rows_on_screen) as advance:
        table = Export(records, subject, ExportFilter(sample, pycnometer, since, until), advance)
        if output:
            table.write(output)
        elif call.as_json:
            sys.stdout.writelines(table.json())
        else:
            write_csv(sys.stdout, table.header, table.rows())
    if output:
        confirmation = f"Wrote {_format_count(table.count, 'row')} to {output}."
        call.output({"output": output, "rows": table.count}, confirmation)
