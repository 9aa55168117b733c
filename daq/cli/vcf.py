"""`vcf`: one conversion, a product's table, or a sheet of tanks."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from daq.cargo import report, single
from daq.cargo.quantities import with_base
from daq.cargo.sources import Sources
from daq.cli.command import Call, with_call
from daq.cli.options import trust_option
from daq.cli.sheet_options import print_reading, with_sheet_options
from daq.lab.errors import Refused
from daq.methods.rounding import round_to
from daq.spreadsheets.options import SheetOptions

_INPUT_REFUSED = 2
_ROWS_WORTH_A_BAR = 50_000
_ROWS_A_TICK = 1000
_DENSITY = {"density", "density_in_air", "density_at", "relative_density", "api"}
_CARGO = _DENSITY | {"product", "purity", "sample", "certificate"}
_SHEET = {"worksheet", "encoding", "decimal_mark", "date_order", "column", "unit"}
# The flags that only some uses take. Any other use refuses them, so that none is ignored.
_FLAGS = {
    "one conversion": _CARGO | {"temperature", "volume", "record"},
    "--table": _CARGO | {"table", "first", "last", "step"},
    "--batch": _SHEET | {"batch", "output"},
}


@click.command()
@click.option("--product", metavar="NAME", help="See `pycnolab product list`.")
@click.option("--temperature", metavar="T", help="The tank's, as in 31.7C or 88.7F.")
@click.option(
    "--base", metavar="T", help="15C, 20C, 60F, or another in °C. In a sheet, of rows with none."
)
@click.option("--volume", metavar="V", help="As gauged, in L, m3, gal or bbl: 35129L.")
@click.option("--density", metavar="D", help="In vacuo at the base; g/mL, or kg/m3, kg/L, lb/gal.")
@click.option("--density-in-air", metavar="D", help="In place of --density.")
@click.option("--density-at", metavar="T", help="The density's temperature, if not the base.")
@click.option("--relative-density", metavar="X", help="60/60 °F, in place of --density.")
@click.option("--api", metavar="X", help="The API gravity of asphalt.")
@click.option("--sample", metavar="NAME", help="Take product and density from this lab's result.")
@click.option("--certificate", metavar="NUMBER_OR_PDF", help="Take them from a certificate.")
@trust_option
@click.option("--purity", metavar="PERCENT", help="Refuse if too low for the standard.")
@click.option("--edition", type=click.Choice(["2009"]), help="Use the older ASTM D1555.")
@click.option("--exact-base", is_flag=True, help="Divide by the full P(base), not by Table 3.")
@click.option("--record", metavar="REFERENCE", help="Store the conversion in the lab's records.")
@click.option("--table", is_flag=True, help="Print the product's factors.")
@click.option("--from", "first", metavar="T", help="The table's first temperature.")
@click.option("--to", "last", metavar="T", help="The table's last temperature.")
@click.option("--step", metavar="DEGREES", help="The table's step (0.5 °C or 1 °F).")
@click.option("--batch", type=Path, metavar="FILE", help="Convert a sheet of tanks.")
@click.option("--output", type=Path, metavar="FILE", help="Write that sheet here (.csv or .xlsx).")
@with_sheet_options
@with_call
def vcf(
    call: Call,
    edition: str | None,
    trust: Path | None,
    record: str | None,
    table: bool,
    first: str | None,
    last: str | None,
    step: str | None,
    batch: Path | None,
    output: Path | None,
    sheet_options: SheetOptions,
    **typed: Any,
) -> None:
    """Volume and weight by ASTM D1555, D1555M and D4311.

    \b
    pycnolab vcf --product PX --temperature 31.7C --base 15C --volume 35129L --density 0.8646
    pycnolab vcf --certificate C-000001 --temperature 88.7F --base 60F --volume 9280gal
    pycnolab vcf --table --product toluene --base 60F --from 50 --to 70
    pycnolab vcf --batch tanks.xlsx --output weights.xlsx
    """
    _refuse_stray_flags("--batch" if batch else "--table" if table else "one conversion")
    sources = sources_of(call, batch, trust)
    terms = {"edition_2009": edition == "2009", "exact_base": typed.pop("exact_base")}
    if batch:
        _convert_sheet(call, sources, batch, output, with_base(sheet_options, typed["base"]), terms)
        return
    if typed["base"] is None:
        raise Refused("The base is missing. Give the contract's, as in --base 15C or --base 60F.")
    request = single.Request(**typed, **terms)
    if table:
        _print_table(call, single.factor_table(request, sources, first, last, step))
    else:
        _convert(call, sources, request, record)


def sources_of(call: Call, sheet: Path | None, trust: Path | None) -> Sources:
    return Sources(call.lab, lambda: has_lab(call), partial(_read_pdf, sheet), trust)


def has_lab(call: Call) -> bool:
    return (call.folder / "lab.toml").exists()


def _read_pdf(sheet: Path | None, name: str) -> bytes:
    """A sheet's files are looked for beside it first."""
    from daq.documents.register import read_pdf

    return read_pdf(sheet.parent / name if sheet and (sheet.parent / name).exists() else Path(name))


def _refuse_stray_flags(use: str) -> None:
    context = click.get_current_context()
    for flag in context.command.params:
        uses = [name for name, flags in _FLAGS.items() if flag.name in flags]
        given = context.get_parameter_source(str(flag.name)) is ParameterSource.COMMANDLINE
        if given and uses and use not in uses:
            raise Refused(f"{flag.opts[0]} goes with {' or '.join(uses)}, not {use}. Leave it out.")


def _convert(call: Call, sources: Sources, request: single.Request, reference: str | None) -> None:
    answer = single.answer(request, sources)
    data, lines = report.as_json(answer), report.working(answer)
    if reference is not None:
        from daq.cargo.records import name_of, record_conversion

        with sources.lab().writing() as ledger:
            row = record_conversion(ledger, reference, answer)
        data["conversion"], data["reference"] = name_of(row), row.reference
        lines.append(("Recorded as", f"{name_of(row)}, for {row.reference}"))
    call.answer(data, labelled(lines))


def labelled(lines: Iterable[tuple[str, str]]) -> str:
    return "\n".join(f"{label:18}{text}" for label, text in lines)


def _print_table(call: Call, factors: single.FactorTable) -> None:
    table, data = factors.basis.table, report.table_as_json(factors)
    last_digit = str(Decimal(10) ** -table.decimals)
    lines = [
        f"{factors.product} to {table.base}, by {table.standard}",
        f"VCF = {table.formula}",
        "",
        f"{'°' + table.base.scale:>6}  VCF",
        *(f"{f.temperature.degrees:6.1f}  {round_to(f.vcf, last_digit)}" for f in factors.factors),
        *(f"Warning: {warning}" for warning in data["warnings"]),
    ]
    call.answer(data, "\n".join(lines))


def _convert_sheet(
    call: Call,
    sources: Sources,
    file: Path,
    output: Path | None,
    options: SheetOptions,
    terms: dict[str, bool],
) -> None:
    from daq.cargo.batch import TankSheet
    from daq.spreadsheets.writer import write_csv, write_sheet

    as_workbook = output is not None and output.suffix.lower() == ".xlsx"
    into: Any = "xlsx" if as_workbook else "csv" if output or not call.as_json else None
    tanks = TankSheet(file, sources, options, into=into, **terms)
    rows: Iterable[Sequence[object]] = tanks.rows()
    rows_on_screen = output is None and sys.stdout.isatty()
    expected = tanks.sheet.expected_rows
    if expected >= _ROWS_WORTH_A_BAR and sys.stderr.isatty() and not rows_on_screen:
        rows = _with_progress(rows, expected)

    data: dict[str, Any] = {"output": output}
    if output:
        if output.exists() and output.samefile(file):
            raise Refused(
                "{output} is the sheet being read. Give --output another name.", output=output
            )
        write_sheet(output, tanks.header, rows)
    elif call.as_json:
        data |= tanks.as_json(rows)
    else:
        write_csv(sys.stdout, tanks.header, rows)
    data |= tanks.tally()
    print_reading(data["reading"], data["notes"], as_json=call.as_json)

    if output or call.as_json:
        call.answer(data, f"Wrote {output}: {data['converted']} of {tanks.done} converted.")
    if tanks.failed:
        click.echo(
            f"Error: {tanks.failed} of {tanks.done} rows could not be converted; the column "
            f"`error` says why. The first is {tanks.first_problem}",
            err=True,
        )
        click.get_current_context().exit(_INPUT_REFUSED)


def _with_progress(rows: Iterable[Sequence[object]], total: int) -> Iterator[Sequence[object]]:
    from daq.cli.display import progress

    with progress("Converting") as advance:
        for done, row in enumerate(rows):
            if done % _ROWS_A_TICK == 0:
                advance(done, total)
            yield row
