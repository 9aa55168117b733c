"""The `cargo` and `reports` commands, which calculate and list quantity reports."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, get_args

import click

from daq.audit.impact import preview_withdrawal
from daq.cargo.conversion_records import quantity_record_name
from daq.cargo.reports import register, status_changes
from daq.cargo.reports.drafts import preview_report
from daq.cargo.reports.job import JOB_LABELS, ReportKind
from daq.cargo.reports.layout import layout_of
from daq.cargo.reports.quantity import CalculatedReport, Direction
from daq.cargo.reports.register import REPORTS
from daq.cargo.reports.requests import QuantitySheetRequest, calculate_report
from daq.cargo.reports.revisions import EnteredGaugings, as_table, recorded_gaugings
from daq.cargo.reports.search import find_reports
from daq.cargo.reports.views import QuantityView
from daq.cli.changes import dry_run_option, output_dry_run
from daq.cli.command import Invocation, with_invocation
from daq.cli.conventions import convention_flags
from daq.cli.credentials import credentials_if_needed
from daq.cli.display import print_table, printable
from daq.cli.justifications import confirm_in_terminal
from daq.cli.options import answer_option, search_option, trust_option
from daq.cli.run_report import print_findings
from daq.cli.sheet_options import print_reading, sheet_flags
from daq.cli.vcf import contents_lookup_for, has_lab, reject_overwriting
from daq.documents.justifications import parse_justifications
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.labels import status_label
from daq.spreadsheets.source import Upload
from daq.spreadsheets.writer import replacing, write_sheet
from daq.verification.placeholders import format_number
from db.schema import ReportRow

# `issuing` is slow to import, so it is imported only when a file is written.

_STATE_SENTENCES = {
    "questioned": "The report requires review.",
    "withdrawn": "The report is withdrawn.",
    "superseded": "The report is superseded.",
}
_output_option = click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write the report to this .pdf or .xlsx file.",
)


def _request_option(name: str, metavar: str) -> Callable[[Any], Any]:
    """Declare the flag of a field of the request, with the field's description as its help."""
    description = QuantitySheetRequest.model_fields[name].description
    return click.option(f"--{name.replace('_', '-')}", metavar=metavar, help=f"{description}.")


def _job_flags(command: Callable[..., None]) -> Callable[..., None]:
    metavars = {"date": "YYYY-MM-DD", "draft_forward": "LENGTH", "draft_aft": "LENGTH"}
    for name in reversed(JOB_LABELS):
        command = _request_option(name, metavars.get(name, "TEXT"))(command)
    return command


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@_request_option("base", "T")
@_request_option("ship", "WEIGHT")
@_request_option("bill_of_lading", "WEIGHT")
@_request_option("shore", "WEIGHT")
@_request_option("vef", "X")
@_job_flags
@click.option(
    "--kind",
    type=click.Choice(get_args(ReportKind)),
    help=f"{QuantitySheetRequest.model_fields['kind'].description}.",
)
@_request_option("convention", "NAME")
@convention_flags
@_request_option("edition", "YEAR")
@_request_option("volume_uncertainty", "U")
@_request_option("temperature_uncertainty", "U")
@_request_option("density_uncertainty", "U")
@_output_option
@_request_option("record", "REFERENCE")
@click.option(
    "--direction",
    type=click.Choice(get_args(Direction)),
    help=f"{QuantitySheetRequest.model_fields['direction'].description}.",
)
@answer_option
@_request_option("digest", "DIGEST")
@_request_option("replaces", "NUMBER")
@_request_option("reason", "TEXT")
@click.option(
    "--prepared-by",
    metavar="NAME",
    help="The name of the person who prepared the report. Use this option when a different person, "
    "named with --operator, reviews and signs the report.",
)
@trust_option
@sheet_flags
@with_invocation
def cargo(
    call: Invocation,
    file: Path,
    output: Path | None,
    trust: Path | None,
    answers: Sequence[str],
    prepared_by: str | None,
    **values: Any,
) -> None:
    """Calculate the quantity of a cargo or a transfer from a spreadsheet of gaugings.

    `pycnolab template cargo` writes a blank spreadsheet. For a registered tank, enter the dip or
    the ullage instead of the volume. Uncertainties are expanded, for a coverage probability of
    about 95 %.

    In a terminal, each warning needs a justification before the report is recorded. If a script
    runs the command without justifications, the report is still recorded. That report prints the
    warnings and requires review.
    """
    _check_output(output)
    if output:
        reject_overwriting(file, output)
    request = QuantitySheetRequest.parse(file=Upload.from_path(file), **values)
    gaugings, sheet = request.read()
    print_reading(sheet.reading(), sheet.notes, as_json=call.as_json)
    sources = contents_lookup_for(call, file, trust)
    quantity = calculate_report(request, sheet.name, gaugings, sources, sheet.omissions)
    extra_keys: dict[str, object] = {
        "reading": sheet.reading(),
        "notes": sheet.notes,
        "output": output,
    }
    if request.record is not None:
        row = _record(call, sources.lab(), quantity, request, answers, prepared_by)
        _show_report(call, sources.lab(), row, output, extra_keys, was_previewed=call.interactive)
        return
    lab = sources.lab() if has_lab(call) or request.replaces else None
    draft = preview_report(lab, quantity, request)
    if output:
        from daq.cargo.reports import issuing

        with replacing(output) as target:
            if output.suffix.lower() == ".xlsx":
                target.write(issuing.draft_xlsx(draft))
            else:
                target.write(issuing.draft_pdf(lab or issuing.DefaultLabSettings(), draft))
    preview = draft.preview()

    def print_preview() -> None:
        print_quantity(preview, output)
        print_findings(preview["findings"])

    call.output({**preview, **extra_keys}, print_preview)


def _record(
    call: Invocation,
    lab: Lab,
    quantity: CalculatedReport,
    request: QuantitySheetRequest,
    answers: Sequence[str],
    prepared_by: str | None,
) -> ReportRow:
    """Sign and record a report. In a terminal, the user first sees the report and its warnings."""
    from daq.cargo.reports import issuing
    from daq.cli.report_signing import collect_signing, prompt_for_draft

    justifications = parse_justifications(answers)
    if call.interactive:
        draft = preview_report(lab, quantity, request)
        print_quantity(draft.quantity.view)
        justifications |= prompt_for_draft(draft, justifications)
        request = request.model_copy(update={"digest": request.digest or draft.digest})
    signing = collect_signing(call, lab, justifications, prepared_by)
    return issuing.issue_report(lab, quantity, request, signing)


def _check_output(output: Path | None) -> None:
    if output is None:
        return
    if output.suffix.lower() not in (".pdf", ".xlsx"):
        raise Refused("The file name {output} must end in .pdf or .xlsx.", output=output)
    if not output.absolute().parent.is_dir():
        raise Refused(
            "There is no folder {parent}. Create the folder, or choose another folder.",
            parent=output.parent,
        )


def _show_report(
    call: Invocation,
    lab: Lab,
    row: ReportRow,
    output: Path | None,
    extra_keys: dict[str, object],
    *,
    was_previewed: bool = False,
) -> None:
    from daq.cargo.reports import issuing, workbook

    with lab.reading() as records:
        view, files = register.report_view(records, row), issuing.files_of(records, row)
        path = issuing.write_copies(lab, records, row)
    if output:
        with replacing(output) as target:
            target.write(files[output.suffix.lower()])
        workbook_path = output.with_suffix(".xlsx")
        if not workbook_path.exists() or workbook.is_report_workbook(workbook_path):
            with replacing(workbook_path) as target:
                target.write(files[".xlsx"])
        else:
            click.echo(
                f"Note: the existing file {workbook_path} is not a quantity report, so it was not "
                "overwritten.",
                err=True,
            )

    def print_report() -> None:
        if not was_previewed:
            print_quantity(view, output)
        click.echo(
            printable(f"Recorded as {quantity_record_name(row)}, for {row.reference}: {path}")
        )
        if view["state"] != "valid":
            click.secho(_STATE_SENTENCES[view["state"]], fg="red", bold=True)
        print_findings(view["findings"])

    call.output({**view, "path": path, **extra_keys}, print_report)


def print_quantity(view: QuantityView, output: Path | None = None) -> None:
    """Print a quantity report's tables, notes, warnings and totals."""
    layout = layout_of(view)
    for label, value in layout["details"]:
        click.echo(printable(f"{label}: {value}"))
    for table in layout["tables"]:
        click.secho(printable(table["title"]), bold=True)
        marks = (">" * (column >= table["figures_from"]) for column in range(len(table["header"])))
        header = [mark + name for mark, name in zip(marks, table["header"], strict=True)]
        print_table(
            header, ([cell.replace("\u00a0", " ") for cell in row] for row in table["rows"])
        )
        click.echo()
    for note in layout["notes"]:
        click.echo(printable(note))
    for warning in view["warnings"]:
        click.secho(printable(f"Warning: {warning}"), fg="yellow")
    tonnes = f"{layout['tonnes_air']} t in air, {layout['tonnes_vacuo']} t in vacuo"
    lines = [f"{layout['heading']}: {tonnes}; {layout['volume']}.", *layout["sentences"]]
    for index, line in enumerate(lines + [f"Wrote {output}."] * bool(output)):
        click.secho(line.replace("\u00a0", " "), bold=index == 0)


@click.command()
@click.argument("number", required=False)
@click.option(
    "--withdraw",
    metavar="REASON",
    help="Withdraw the quantity report. Enter the reason for the withdrawal after this option.",
)
@dry_run_option
@answer_option
@click.option(
    "--digest",
    metavar="DIGEST",
    help="Use with --answer, to justify only the warnings that you have read. Enter the checksum "
    "of those warnings, which `reports NUMBER --json` prints as `findings_digest`. If the "
    "report's warnings have changed since then, nothing is stored.",
)
@click.option(
    "--gaugings",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write the report's tank gaugings to a new .csv or .xlsx file. You can correct that file "
    "and use it to revise the report.",
)
@_output_option
@search_option
@click.option(
    "--limit",
    type=click.IntRange(1, 10**9),
    default=50,
    show_default=True,
    help="The maximum number of reports to list.",
)
@with_invocation
def reports(
    call: Invocation,
    number: str | None,
    withdraw: str | None,
    dry_run: bool,
    answers: Sequence[str],
    digest: str | None,
    gaugings: Path | None,
    output: Path | None,
    q: str,
    limit: int,
) -> None:
    """List the recorded quantity reports, newest first, or show one, such as Q-000001.

    With --answer, a reviewer justifies the warnings that the report was signed with.
    """
    if (dry_run and (withdraw is None or answers or gaugings or output)) or (
        digest and not answers
    ):
        raise click.UsageError(
            "Use --dry-run only with --withdraw. Use --digest only with --answer."
        )
    lab = call.lab()
    _check_output(output)
    if number is not None:
        if q.strip():
            raise click.UsageError("Enter either the number of a report or --search, not both.")
        with lab.reading() as records:
            row = REPORTS.find(records, number)
            needs_password = withdraw is not None and status_changes.was_reviewed(records, row)
            if gaugings:
                _write_gaugings(gaugings, recorded_gaugings(records, row))
        if withdraw is not None and dry_run:
            output_dry_run(call, preview_withdrawal(lab, REPORTS, number, withdraw))
            return
        if answers:
            confirm_in_terminal(call, lab, status_changes.REPORT_CONFIRMER, number, answers, digest)
        if withdraw is not None:
            credentials = credentials_if_needed(call, lab) if needs_password else None
            status_changes.withdraw_report(lab, number, withdraw, credentials)
        _show_report(call, lab, row, output, {"output": output})
        return
    if withdraw is not None or output or answers or gaugings:
        raise click.UsageError("Enter the number of the report, such as Q-000001.")
    with lab.reading() as records:
        summaries = find_reports(lab, records, q, limit)
    rows = [
        (
            report["number"],
            report["issued_at"].astimezone().date(),
            report["reference"],
            format_number(report["tonnes_air"]),
            status_label(report["state"]).lower(),
        )
        for report in summaries
    ]
    table = partial(
        print_table, ("Report", "Date", "Reference", ">Weight in air (t)", "Status"), rows
    )
    empty_message = "No quantity report has been recorded. Create one with `pycnolab cargo`."
    if q.strip():
        empty_message = "No quantity report matches the search."
    call.output({"reports": summaries}, table if summaries else empty_message)


def _write_gaugings(path: Path, gaugings: EnteredGaugings) -> None:
    if path.exists():
        raise Refused("{path} already exists, and was not changed. Choose a new name.", path=path)
    write_sheet(path, *as_table(gaugings))
