"""`cargo` and `reports`: quantity reports."""

from functools import partial
from pathlib import Path

import click

from daq.cargo.quantities import with_base
from daq.cargo.records import name_of
from daq.cargo.reports import register
from daq.cargo.reports.gaugings import UNCERTAINTIES, completed, read_gaugings
from daq.cargo.reports.layout import layout_of
from daq.cargo.reports.quantity import FIGURES, QuantityView, quantity_of
from daq.cargo.reports.register import REPORTS
from daq.cli.command import Call, with_call
from daq.cli.display import print_table, printable
from daq.cli.options import trust_option
from daq.cli.run_report import print_doubts
from daq.cli.sheet_options import print_reading, with_sheet_options
from daq.cli.vcf import has_lab, sources_of
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.writer import replacing
from daq.verification.placeholders import format_number
from db.schema import ReportRow

# `issuing` and `paper` are slow to import, so only what writes a file does it.

_output_option = click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help=".pdf or .xlsx",
)


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--base", metavar="T", help="Of the rows that state none: 15C, 20C or 60F.")
@click.option("--ship", metavar="WEIGHT", help="A figure to compare, as in '8161.2 t in air'.")
@click.option("--bill-of-lading", metavar="WEIGHT", help="Another, written likewise.")
@click.option("--volume-uncertainty", metavar="U", help="Of each gauging, as in 0.2% or 5m3.")
@click.option("--temperature-uncertainty", metavar="U", help="As in 0.3C.")
@click.option("--density-uncertainty", metavar="U", help="Of a density with no certificate.")
@_output_option
@click.option("--record", metavar="REFERENCE", help="Number it, sign it, and keep it on record.")
@trust_option
@with_sheet_options
@with_call
def cargo(
    call: Call,
    file: Path,
    output: Path | None,
    record: str | None,
    trust: Path | None,
    sheet_options: SheetOptions,
    **typed: str | None,
) -> None:
    """Work out a cargo's tonnes from a sheet of tanks, or a transfer from their gaugings.

    `pycnolab template cargo` writes a blank sheet. Uncertainties are expanded, for about 95 %.
    """
    _check_output(output, file)
    gaugings, sheet = read_gaugings(file, with_base(sheet_options, typed["base"]))
    gaugings = completed(gaugings, {key: typed[key] for key in UNCERTAINTIES})
    print_reading(sheet.reading(), sheet.notes, as_json=call.as_json)
    figures = {key: value for key in FIGURES if (value := typed[key]) is not None}
    sources = sources_of(call, file, trust)
    quantity = quantity_of(sheet.name, gaugings, figures, sources, sheet.notes)
    more: dict[str, object] = {"reading": sheet.reading(), "notes": sheet.notes, "output": output}
    if record is not None:
        from daq.cargo.reports import issuing

        _show(call, sources.lab(), issuing.record(sources.lab(), quantity, record), output, more)
        return
    if output:
        from daq.cargo.reports import issuing

        with replacing(output) as target:
            if output.suffix.lower() == ".xlsx":
                target.write(issuing.draft_xlsx(quantity))
            else:
                home = sources.lab() if has_lab(call) else issuing.NoLab()
                target.write(issuing.draft_pdf(home, quantity))
    call.answer({**quantity.view, **more}, partial(print_quantity, quantity.view, output))


def _check_output(output: Path | None, source: Path | None = None) -> None:
    if output is None:
        return
    if output.suffix.lower() not in (".pdf", ".xlsx"):
        raise Refused("End the name {output} in .pdf or .xlsx.", output=output)
    if not output.absolute().parent.is_dir():
        raise Refused(
            "There is no folder {parent}. Make it, or choose another place.", parent=output.parent
        )
    if source and source.exists() and output.exists() and output.samefile(source):
        raise Refused(
            "{output} is the sheet being read. Give --output another name.", output=output
        )


def _show(
    call: Call, lab: Lab, row: ReportRow, output: Path | None, more: dict[str, object]
) -> None:
    from daq.cargo.reports import issuing, workbook

    with lab.reading() as records:
        view, files = register.report_view(records, row), issuing.files_of(records, row)
        path = issuing.write_copies(lab, records, row)
    if output:
        with replacing(output) as target:
            target.write(files[output.suffix.lower()])
        beside = output.with_suffix(".xlsx")
        if not beside.exists() or workbook.is_a_report(beside):
            with replacing(beside) as target:
                target.write(files[".xlsx"])
        else:
            click.echo(f"Note: {beside} is no report, and is left as it is.", err=True)

    def for_people() -> None:
        print_quantity(view, output)
        click.echo(printable(f"Recorded as {name_of(row)}, for {row.reference}: {path}"))
        if view["state"] != "valid":
            click.secho(f"It is {view['state']}.", fg="red", bold=True)
            print_doubts(view["findings"])

    call.answer({**view, "path": path, **more}, for_people)


def print_quantity(view: QuantityView, output: Path | None = None) -> None:
    printed = layout_of(view)
    for table in printed["tables"]:
        click.secho(table["title"], bold=True)
        marks = (">" * (at >= table["figures_from"]) for at in range(len(table["header"])))
        header = [mark + name for mark, name in zip(marks, table["header"], strict=True)]
        print_table(
            header, ([cell.replace("\u00a0", " ") for cell in row] for row in table["rows"])
        )
        click.echo()
    for note in printed["notes"]:
        click.echo(printable(note))
    for warning in view["warnings"]:
        click.secho(printable(f"Warning: {warning}"), fg="yellow")
    tonnes = f"{printed['tonnes_air']} t in air, {printed['tonnes_vacuo']} t in vacuo"
    lines = [f"{printed['heading']}: {tonnes}; {printed['volume']}.", *printed["sentences"]]
    for place, line in enumerate(lines + [f"Wrote {output}."] * bool(output)):
        click.secho(line.replace("\u00a0", " "), bold=place == 0)


@click.command()
@click.argument("number", required=False)
@click.option("--withdraw", metavar="REASON", help="Declare that report invalid.")
@_output_option
@click.option("--limit", type=click.IntRange(1, 10**9), default=50, show_default=True)
@with_call
def reports(
    call: Call, number: str | None, withdraw: str | None, output: Path | None, limit: int
) -> None:
    """List the recorded quantity reports, newest first; or show one, such as Q-000001."""
    lab = call.lab()
    _check_output(output)
    if number is not None:
        if withdraw is not None:
            with lab.writing() as ledger:
                REPORTS.withdraw(ledger, number, withdraw)
        with lab.reading() as records:
            row = REPORTS.find(records, number)
        _show(call, lab, row, output, {"output": output})
        return
    if withdraw is not None or output:
        raise click.UsageError("Name the report, as in Q-000001.")
    with lab.reading() as records:
        found = register.listed(records, limit)
    rows = [
        (
            e["number"],
            e["issued_at"].astimezone().date(),
            e["reference"],
            format_number(e["tonnes_air"]),
            e["state"],
        )
        for e in found
    ]
    table = partial(print_table, ("Report", "Date", "Reference", ">Tonnes in air", "State"), rows)
    call.answer({"reports": found}, table if found else "None is on record. See `pycnolab cargo`.")
