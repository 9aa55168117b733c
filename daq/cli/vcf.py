"""The `vcf` command: one conversion, a table of factors, or a spreadsheet of tanks."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, get_args

import click
from click.core import ParameterSource

from daq.cargo import conversion_views, single_conversion
from daq.cargo.sources import ContentsLookup
from daq.cli.command import Invocation, echo, with_invocation
from daq.cli.options import trust_option
from daq.cli.sheet_options import print_reading, with_sheet_options
from daq.commands import with_commands
from daq.lab.errors import Refused
from daq.messages import Message
from daq.methods.rounding import round_to
from daq.spreadsheets.options import SheetOptions

_EXIT_REFUSED = 2
_MIN_ROWS_FOR_PROGRESS = 50_000
_ROWS_PER_PROGRESS_UPDATE = 1000
_DENSITY_FLAGS = {"density", "density_in_air", "density_at", "relative_density", "api"}
_CARGO_FLAGS = _DENSITY_FLAGS | {"product", "purity", "sample", "certificate"}
_SHEET_FLAGS = {"worksheet", "encoding", "decimal_mark", "date_order", "column", "unit"}
# The flags that only some modes accept. Other modes reject them, so that no flag is ignored.
_FLAGS_BY_MODE = {
    "a single conversion": _CARGO_FLAGS | {"temperature", "volume", "weight", "record"},
    "--table": _CARGO_FLAGS | {"table", "first", "last", "step"},
    "--batch": _SHEET_FLAGS | {"batch", "output"},
}
_DESCRIPTIONS = {
    field.name: field.metadata["description"]
    for field in fields(single_conversion.ConversionRequest)
}


def _request_option(name: str, metavar: str | None = None, **options: Any) -> Callable[[Any], Any]:
    """Declare the flag of a field of the request, with the field's description as its help."""
    flag = f"--{name.replace('_', '-')}"
    return click.option(flag, metavar=metavar, help=f"{_DESCRIPTIONS[name]}.", **options)


@click.command()
@_request_option("product", "NAME")
@_request_option("temperature", "T")
@_request_option("base", "T")
@_request_option("volume", "V")
@_request_option("weight", "W")
@_request_option("density", "D")
@_request_option("density_in_air", "D")
@_request_option("density_at", "T")
@_request_option("relative_density", "X")
@_request_option("api", "X")
@_request_option("sample", "NAME")
@_request_option("certificate", "NUMBER_OR_PDF")
@trust_option
@_request_option("purity", "PERCENT")
@_request_option("edition", type=click.Choice(get_args(single_conversion.Edition)))
@_request_option("exact_base", is_flag=True)
@_request_option("record", "REFERENCE")
@click.option(
    "--table", is_flag=True, help="Print a table of the product's volume correction factors."
)
@click.option("--from", "first", metavar="T", help="The first temperature of the table.")
@click.option("--to", "last", metavar="T", help="The last temperature of the table.")
@click.option(
    "--step",
    metavar="DEGREES",
    help="The temperature interval between the rows of the table. Default: 0.5 °C or 1 °F.",
)
@click.option(
    "--batch",
    type=Path,
    metavar="FILE",
    help="Convert the volumes of all tanks that are listed in this spreadsheet.",
)
@click.option(
    "--output",
    type=Path,
    metavar="FILE",
    help="The .csv or .xlsx file to which the results of --batch are written.",
)
@with_sheet_options
@with_invocation
def vcf(
    call: Invocation,
    trust: Path | None,
    table: bool,
    first: str | None,
    last: str | None,
    step: str | None,
    batch: Path | None,
    output: Path | None,
    sheet_options: SheetOptions,
    **values: Any,
) -> None:
    """Calculate volume and weight, for aromatics, petroleum, asphalt and custom products.

    `pycnolab product list` shows the products. A density without a unit is in g/mL. With --batch,
    --base applies to the rows that have no base temperature.

    \b
    pycnolab vcf --product PX --temperature 31.7C --base 15C --volume 35129L --density 0.8646
    pycnolab vcf --certificate C-000001 --temperature 88.7F --base 60F --volume 9280gal
    pycnolab vcf --product gasoil --temperature 28C --base 15C --density 0.8428 --edition 1980
    pycnolab vcf --certificate C-000001 --temperature 28C --base 15C --weight "3000 t in air"
    pycnolab vcf --table --product toluene --base 60F --from 50 --to 70
    pycnolab vcf --batch tanks.xlsx --output weights.xlsx
    """
    _reject_unused_flags("--batch" if batch else "--table" if table else "a single conversion")
    sources, request = (
        contents_lookup_for(call, batch, trust),
        single_conversion.ConversionRequest(**values),
    )
    if batch:
        _convert_sheet(call, sources, batch, output, sheet_options, request)
    elif table:
        _print_table(call, single_conversion.factor_table(request, sources, first, last, step))
    else:
        _convert_and_print(call, sources, request)


def contents_lookup_for(call: Invocation, sheet: Path | None, trust: Path | None) -> ContentsLookup:
    """Return the lookup of tank contents for a command, which may read certificates from files."""
    return ContentsLookup(call.lab, lambda: has_lab(call), partial(_read_pdf, sheet), trust)


def has_lab(call: Invocation) -> bool:
    """Return whether the command's lab folder has been created."""
    return (call.folder / "lab.toml").exists()


def reject_overwriting(source: Path, output: Path) -> None:
    """Raise Refused if the output file is the spreadsheet that is being read."""
    if source.exists() and output.exists() and output.samefile(source):
        raise Refused(
            "{output} is the spreadsheet that is being read. Choose another name for --output.",
            output=output,
        )


def _read_pdf(sheet: Path | None, name: str) -> bytes:
    """Read a certificate, from the spreadsheet's folder if the file exists there."""
    from daq.documents.register import read_pdf

    return read_pdf(sheet.parent / name if sheet and (sheet.parent / name).exists() else Path(name))


def _reject_unused_flags(mode: str) -> None:
    context = click.get_current_context()
    for flag in context.command.params:
        modes = [name for name, flags in _FLAGS_BY_MODE.items() if flag.name in flags]
        is_set = context.get_parameter_source(str(flag.name)) is ParameterSource.COMMANDLINE
        if is_set and modes and mode not in modes:
            raise Refused(
                "{flag} applies only to {modes}, not to {mode}. Omit {flag}.",
                flag=flag.opts[0],
                modes=" or ".join(modes),
                mode=mode,
            )


def _convert_and_print(
    call: Invocation, sources: ContentsLookup, request: single_conversion.ConversionRequest
) -> None:
    outcome = single_conversion.convert_tank(request, sources)
    data, lines = (
        conversion_views.conversion_view(outcome),
        conversion_views.calculation_lines(outcome),
    )
    if request.record is not None:
        from daq.cargo.conversion_records import quantity_record_name, record_conversion

        with sources.lab().writing() as ledger:
            row = record_conversion(ledger, request.record, outcome)
        data["conversion"], data["reference"] = quantity_record_name(row), row.reference
        lines.append(("Recorded as", f"{quantity_record_name(row)}, for {row.reference}"))
    call.output(data, "\n".join(f"{label:17} {with_commands(text)}" for label, text in lines))


def _print_table(call: Invocation, factors: single_conversion.FactorTable) -> None:
    table, data = factors.basis.table, conversion_views.table_view(factors)
    last_digit = str(Decimal(10) ** -table.decimals)
    lines = [
        f"{factors.product} to {table.base}, by {table.standard}",
        f"VCF = {table.formula}",
        "",
        f"{'°' + table.base.scale:>6}  VCF",
        *(
            f"{factor.temperature.degrees:6.1f}  {round_to(factor.vcf, last_digit)}"
            for factor in factors.factors
        ),
        *(f"Warning: {warning}" for warning in data["warnings"]),
    ]
    call.output(data, "\n".join(lines))


def _convert_sheet(
    call: Invocation,
    sources: ContentsLookup,
    file: Path,
    output: Path | None,
    options: SheetOptions,
    request: single_conversion.ConversionRequest,
) -> None:
    from daq.cargo.batch import BatchRequest, TankSheet
    from daq.spreadsheets.writer import write_csv, write_sheet

    as_workbook = output is not None and output.suffix.lower() == ".xlsx"
    into: Any = "xlsx" if as_workbook else "csv" if output or not call.as_json else None
    terms = BatchRequest(base=request.base, edition=request.edition, exact_base=request.exact_base)
    tanks = TankSheet(file, sources, options, terms, into=into, format_error=with_commands)
    rows: Iterable[Sequence[object]] = tanks.rows()
    rows_on_screen = output is None and sys.stdout.isatty()
    expected = tanks.sheet.expected_rows
    if expected >= _MIN_ROWS_FOR_PROGRESS and sys.stderr.isatty() and not rows_on_screen:
        rows = _with_progress(rows, expected)

    data: dict[str, Any] = {"output": output}
    if output:
        reject_overwriting(file, output)
        write_sheet(output, tanks.header, rows)
    elif call.as_json:
        data |= tanks.as_json(rows)
    else:
        write_csv(sys.stdout, tanks.header, rows)
    data |= tanks.summary()
    print_reading(data["reading"], data["notes"], as_json=call.as_json)

    if output or call.as_json:
        call.output(data, f"Wrote {output}: {data['converted']} of {tanks.done} rows converted.")
    if tanks.failed:
        error = Message(
            'Error: {failed} of {total} rows could not be converted. The column "error" shows '
            "the reasons. The first problem is in {problem}",
            failed=tanks.failed,
            total=tanks.done,
            problem=tanks.first_problem,
        )
        echo(error, err=True)
        click.get_current_context().exit(_EXIT_REFUSED)


def _with_progress(rows: Iterable[Sequence[object]], total: int) -> Iterator[Sequence[object]]:
    from daq.cli.display import progress

    with progress("Converting") as advance:
        for done, row in enumerate(rows):
            if done % _ROWS_PER_PROGRESS_UPDATE == 0:
                advance(done, total)
            yield row
