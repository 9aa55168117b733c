"""The `template` command, which writes a spreadsheet that has only its header row."""

import sys
from pathlib import Path

import click

from daq.cli.command import Invocation, with_invocation
from daq.lab.errors import Refused
from daq.lims.templates import TEMPLATE_COLUMNS, template_header
from daq.spreadsheets.writer import write_csv, write_sheet


@click.command()
@click.argument("sheet", type=click.Choice(list(TEMPLATE_COLUMNS)))
@click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A new .csv or .xlsx file (default: CSV on standard output).",
)
@with_invocation
def template(call: Invocation, sheet: str, output: Path | None) -> None:
    """Write a blank spreadsheet template.

    \b
    bench      weighings, for `import`
    meter      a density meter's results, for `import`
    work-list  samples, for `lims work-list`
    tanks      gaugings, for `vcf --batch`
    cargo      gaugings, for `cargo`
    voyages    a vessel's voyages, for `vef`
    densities  a custom product's density at several temperatures
    blend      a custom product's composition
    """
    header = template_header(sheet)
    if output is None:
        call.output({"columns": header}, lambda: write_csv(sys.stdout, header, []))
        return
    if output.is_file():
        raise Refused(
            "{output} already exists and may contain data. Choose another file name.", output=output
        )
    write_sheet(output, header, [])
    call.output({"columns": header, "output": output}, f"Wrote {output}.")
