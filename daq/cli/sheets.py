"""`import` and `export`."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import click

from daq.cli.command import Call, tending_the_outbox, with_call
from daq.cli.display import print_table, progress
from daq.cli.options import DATE
from daq.cli.sheet_options import print_reading, sheet_flags
from daq.commands import with_commands
from daq.importing import sheet as importing
from daq.lab.findings import Severity, mild
from daq.lab.folder import CERTIFICATES, RECORDS, Lab
from daq.lab.settings import FILE_NAME
from daq.lims.export import HEADERS, Export, Selection
from daq.methods.iso5281 import REPORTED_TO
from daq.methods.rounding import round_to
from daq.runs.run import ResultView
from daq.spreadsheets.reader import Upload
from daq.spreadsheets.writer import write_csv
from db.rows import not_none

_RESULTS_IN_A_TABLE = 200


@click.command("import")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--dry-run", is_flag=True, help="Show what would be stored, and store nothing.")
@sheet_flags
@with_call
def import_sheet(call: Call, file: Path, dry_run: bool, **options: Any) -> None:
    """Store the new rows of a bench sheet: CSV, TSV, xlsx, xls or ods.

    A sheet with any problem stores nothing. `pycnolab template bench` writes a blank one.
    """
    request = importing.ImportRequest.parse(file=Upload.of(file), dry_run=dry_run, **options)
    with _lab(call, dry_run) as lab, progress("Importing") as advance:
        done = importing.import_spreadsheet(lab, request, advance)
    print_reading(done["reading"], (), as_json=call.as_json)
    call.answer(done, lambda: _print_import(done, request.file.name))


@contextmanager
def _lab(call: Call, dry_run: bool) -> Iterator[Lab]:
    """The lab, made if there is none. A dry run makes one only in a scratch folder."""
    with ExitStack() as stack:
        folder = call.folder
        if dry_run and not any((folder / name).exists() for name in (RECORDS, CERTIFICATES)):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            if (call.folder / FILE_NAME).exists():
                shutil.copy(call.folder / FILE_NAME, folder)
        lab = stack.enter_context(Lab.create(folder, call.operator))
        if not dry_run:
            stack.enter_context(tending_the_outbox(lab))
        yield lab


def _print_import(done: importing.Imported, name: str) -> None:
    tables: dict[tuple[str, ...], list[tuple[object, ...]]] = {
        ("Run", "Date", "Pycnometer", "Verdict", ">Worst point, divisions"): [
            (
                each["run"],
                each["date"],
                each["pycnometer"],
                each["verdict"],
                f"{each['max_deviation_divisions']:.2f}",
            )
            for each in done["calibrations"]
        ],
        ("Run", "Date", "Sample", "Product", "Pycnometer", ">Density at 20 °C, g/mL"): [
            (
                each["run"],
                each["date"],
                each["sample"],
                each["product"],
                each["pycnometer"],
                round_to(not_none(each["density_20c_g_ml"]), REPORTED_TO),
            )
            for each in done["determinations"]
        ],
    }
    for headings, rows in tables.items():
        if rows:
            print_table(headings, rows[:_RESULTS_IN_A_TABLE])
            more = len(rows) - _RESULTS_IN_A_TABLE
            click.echo(f"and {more} more, which --json lists.\n" if more > 0 else "")
    for remark in _remarks(done):
        click.secho(remark, fg="yellow")
    click.echo(_summary(done, name))


def _remarks(done: importing.Imported) -> Iterator[str]:
    results: list[tuple[ResultView, str]] = [(c, c["pycnometer"]) for c in done["calibrations"]]
    results += [(each, each["sample"]) for each in done["determinations"]]
    for result, of in results:
        which = f"{result['run']} ({of})"
        for each in result["findings"]:
            if each["strength"] is not Severity.TELL and each["code"] != "withdrawn":
                yield f"{each['strength'].capitalize()}, {which}: {with_commands(each['message'])}"
        yield from (
            f"Warning, {which}: {with_commands(text)}"
            for text in mild(result["warnings"], result["findings"])
        )
        yield from (f"Deviation, {which}: {with_commands(text)}" for text in result["deviations"])
        if result["withdrawn"]:
            yield f"Withdrawn, {which}: {result['withdrawn']}"
        if result["simulated"]:
            yield f"Simulated, {which}: its calibration comes from simulated instruments."
    yield from (f"Note: {with_commands(note)}" for note in done["notes"])


def _summary(done: importing.Imported, name: str) -> str:
    before = _counted(done["rows_already_stored"], "row")
    if not done["rows_new"]:
        why = f"{before} already stored" if done["rows_already_stored"] else "it has no rows"
        return f"Nothing new in {name}: {why}."
    store, register = (
        ("Would store", "Would register") if done["dry_run"] else ("Stored", "Registered")
    )
    sentences = [
        f"{store} {_counted(len(done['calibrations']), 'calibration')} and "
        f"{_counted(len(done['determinations']), 'determination')} from {name}"
        + (f"; {before} already stored." if done["rows_already_stored"] else ".")
    ]
    if done["pycnometers_registered"]:
        sentences.append(f"{register} {', '.join(done['pycnometers_registered'])}.")
    if done["dry_run"]:
        sentences.append("This was a dry run: nothing was stored.")
    return "\n".join(sentences)


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


@click.command()
@click.argument("subject", type=click.Choice(list(HEADERS)))
@click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A .csv, .xlsx or .json file (default: CSV on standard output).",
)
@click.option("--sample", metavar="NAME", help="Only this sample's.")
@click.option("--pycnometer", metavar="NAME", help="Only this pycnometer's.")
@click.option("--since", type=DATE, help="The first day, such as 2026-03-16.")
@click.option("--until", type=DATE, help="The last day.")
@with_call
def export(
    call: Call,
    subject: str,
    output: Path | None,
    sample: str | None,
    pycnometer: str | None,
    since: date | None,
    until: date | None,
) -> None:
    """Write the determinations, the calibrations or the audit trail, oldest first."""
    rows_on_screen = output is None and sys.stdout.isatty()
    with call.lab().reading() as records, progress("Exporting", hidden=rows_on_screen) as advance:
        chosen = Export(records, subject, Selection(sample, pycnometer, since, until), advance)
        if output:
            chosen.write(output)
        elif call.as_json:
            sys.stdout.writelines(chosen.json())
        else:
            write_csv(sys.stdout, chosen.header, chosen.rows())
    if output:
        written = f"Wrote {_counted(chosen.count, 'row')} to {output}."
        call.answer({"output": output, "rows": chosen.count}, written)
