"""The `template` command, which writes a spreadsheet that has only its header row."""

import sys
from pathlib import Path

import click

from daq.cargo import custom_product_sheets, tank_columns
from daq.cargo.reports import gaugings
from daq.cli.command import Invocation, with_invocation
from daq.lab.errors import Refused
from daq.lims import work_list
from daq.spreadsheets import bench
from daq.spreadsheets.writer import write_csv, write_sheet

_COLUMNS = {
    "bench": bench.COLUMNS,
    "work-list": work_list.COLUMNS,
    "tanks": tank_columns.TEMPLATE,
    "cargo": gaugings.TEMPLATE,
    "densities": custom_product_sheets.DENSITY_COLUMNS,
    "blend": custom_product_sheets.BLEND_COLUMNS,
}


@click.command()
@click.argument("sheet", type=click.Choice(list(_COLUMNS)))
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
    work-list  samples, for `lims work-list`
    tanks      gaugings, for `vcf --batch`
    cargo      gaugings, for `cargo`
    densities  a custom product's density at several temperatures
    blend      a custom product's composition
    """
    # Without its unit, a share of the volume would look like a volume.
    header = [
        f"{column.name} (%)" if column.units == ("%",) else column.name
        for column in _COLUMNS[sheet]
    ]
    if output is None:
        call.output({"columns": header}, lambda: write_csv(sys.stdout, header, []))
        return
    if output.is_file():
        raise Refused(
            "{output} already exists and may contain data. Choose another file name.", output=output
        )
    write_sheet(output, header, [])
    call.output({"columns": header, "output": output}, f"Wrote {output}.")
