"""The `qc` commands for proficiency tests, drift, method verification and assessments."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import click

from daq.cli.command import NEGATIVE_VERDICT, Invocation, echo, print_warning, with_invocation
from daq.cli.credentials import credentials_if_needed
from daq.cli.display import print_table, printable, progress
from daq.cli.options import DATE, answer_option, search_option
from daq.documents.justifications import parse_justifications
from daq.documents.verifications import register, wording
from daq.documents.verifications.register import VERIFICATIONS
from daq.lab.errors import Refused
from daq.lab.findings import finding_views
from daq.lab.labels import status_label
from daq.lab.requests import ReasonRequest
from daq.quality import proficiency as tests
from daq.quality.drift import DriftRequest, EquipmentDrift, drift_views
from daq.spreadsheets.writer import replacing

# Signing and typesetting are slow to import, so their modules are imported where they are used.

_since_option = click.option("--since", type=DATE, help="The first date of the period.")
_until_option = click.option("--until", type=DATE, help="The last date of the period.")


@click.command()
@click.argument("sample")
@click.option(
    "--scheme",
    required=True,
    metavar="TEXT",
    help="The name of the proficiency testing scheme, and the name or number of the round.",
)
@click.option(
    "--assigned",
    required=True,
    metavar="X",
    help="The density that the organiser assigned to the sample, in g/mL and in vacuo.",
)
@click.option(
    "--sigma",
    required=True,
    metavar="S",
    help="The standard deviation for proficiency assessment, in g/mL.",
)
@click.option(
    "--uncertainty",
    metavar="U",
    help="The expanded uncertainty (k = 2) of the assigned value, in g/mL. Without this value, the "
    "En score is not calculated.",
)
@click.option(
    "--at",
    type=click.Choice(["15C", "60F"]),
    help="The temperature of the assigned value. Default: the temperature of the sample's result.",
)
@with_invocation
def proficiency(call: Invocation, **options: str | None) -> None:
    """Score a sample's result in a proficiency test (ISO 13528), and record the scores.

    The exit code is 1 if the z score is +3 or higher, or -3 or lower. A new entry for the same
    sample and scheme replaces the earlier entry.
    """
    request = tests.ProficiencyRequest.parse(**options)
    with call.lab().writing() as ledger:
        view = tests.scored_view(ledger, tests.record_test(ledger, request))
    call.output(view, lambda: _print_tests([view]))
    if view["state"] == "action":
        click.get_current_context().exit(NEGATIVE_VERDICT)


@click.command("proficiency-tests")
@click.argument("number", required=False)
@click.option("--action", metavar="TEXT", help="Record the cause and the corrective action.")
@click.option(
    "--retract",
    metavar="REASON",
    help="Mark the proficiency test as “entered in error”, for this reason.",
)
@with_invocation
def proficiency_tests(
    call: Invocation, number: str | None, action: str | None, retract: str | None
) -> None:
    """List the proficiency tests, or record a corrective action for one test, such as PT-3."""
    change_count = (action is not None) + (retract is not None)
    if change_count > (number is not None):
        raise click.UsageError(
            "To change a proficiency test, enter its number, such as PT-3. Use either --action or "
            "--retract, but not both."
        )
    lab = call.lab()
    if number is None:
        with lab.reading() as records:
            views = tests.list_tests(records)
        empty = "There are no proficiency tests yet. Record one with `pycnolab qc proficiency`."
        call.output({"tests": views}, (lambda: _print_tests(views)) if views else empty)
        return
    with lab.reading() as records:
        row = tests.find_test(records, number)
    if change_count:
        with lab.writing() as ledger:
            if retract is None:
                tests.record_action(
                    ledger, number, tests.CorrectiveActionRequest.parse(action=action)
                )
            else:
                tests.retract_test(ledger, number, ReasonRequest.parse(reason=retract).reason)
    with lab.reading() as records:
        view = tests.scored_view(records, row)
    call.output(view, lambda: _print_tests([view]))


def _print_tests(views: Sequence[tests.ProficiencyTest]) -> None:
    print_table(
        ("Number", "Date", "Sample", "Scheme", ">Result (g/mL)", ">Assigned (g/mL)", ">z", ">En"),
        (
            (
                *(view["number"], view["date"], view["sample"], view["scheme"]),
                f"{view['density_g_ml']} at {view['temperature_c']} °C",
                view["assigned_g_ml"],
                *(None if one is None else f"{one:+z.2f}" for one in (view["z"], view["en"])),
            )
            for view in views
        ),
    )
    for view in views:
        remarks = [view["signal"] or "The result is acceptable.", *view["notes"]]
        if view["simulated"]:
            remarks.append("The result is simulated.")
        if error := view["entered_in_error"]:
            remarks = [f"Entered in error: {error['text']}"]
        elif action := view["action"]:
            remarks.append(f"Corrective action: {action['text']}")
        elif view["signal"]:
            command = f"pycnolab qc proficiency-tests {view['number']} --action TEXT"
            remarks.append(f"Find the cause, and record the corrective action: `{command}`.")
        click.echo(printable(f"{view['number']}: {' '.join(remarks)}"))


@click.command()
@click.argument("name", required=False)
@click.option(
    "--allowed",
    metavar="X",
    help="The largest acceptable change between two calibrations. Use the equipment's unit, such "
    "as g for a balance.",
)
@click.option(
    "--since",
    type=DATE,
    help="Ignore the calibrations before this date. If the equipment was adjusted or repaired, "
    "enter the date of that work.",
)
@with_invocation
def drift(call: Invocation, **options: object) -> None:
    """Show the drift of all equipment or of one item, with advice on the calibration interval."""
    request, lab = DriftRequest.parse(**options), call.lab()
    with lab.reading() as records:
        views = drift_views(records, lab.settings.procedure, request)
    empty = "No equipment is in service."
    call.output({"equipment": views}, (lambda: _print_drift(views)) if views else empty)


def _print_drift(views: Sequence[EquipmentDrift]) -> None:
    for number, view in enumerate(views):
        click.secho("\n" * bool(number) + view["name"], bold=True)
        if view["series"]:
            unit = view["unit"]
            print_table(
                ("Quantity", ">Calibrations", f">Latest ({unit})", f">Drift ({unit} per year)"),
                (
                    (
                        *(series["title"], len(series["points"])),
                        f"{series['points'][-1]['value']:z.5f}",
                        None if (rate := series["drift_per_year"]) is None else f"{rate:+z.5f}",
                    )
                    for series in view["series"]
                ),
            )
            click.echo(
                "The largest acceptable change between two calibrations is "
                f"{view['allowed_change']:.5f} {unit}."
            )
        echo(" ".join([view["advice"], *view["notes"]]))


@click.command("method-verification")
@click.argument("name")
@click.option("--output", type=Path, metavar="FILE", help="Also write the signed PDF to this file.")
@click.option(
    "--method",
    metavar="METHOD",
    help="The test method, such as pycnometer. Default: the method that has the most results.",
)
@_since_option
@_until_option
@click.option(
    "--uncertainty",
    metavar="U",
    help="The expanded uncertainty (k = 2) of the check liquid's known density, in g/mL.",
)
@click.option(
    "--preview",
    is_flag=True,
    help="Only show the report's figures and warnings. The report is not signed.",
)
@click.option(
    "--digest",
    metavar="D",
    help="Sign only the draft report that you have read. Enter the checksum (a code that "
    "identifies the draft) that --preview --json printed. If the draft has changed since that "
    "preview, nothing is signed and the exit code is 2.",
)
@answer_option
@with_invocation
def method_verification(
    call: Invocation,
    output: Path | None,
    preview: bool,
    answers: tuple[str, ...],
    **options: object,
) -> None:
    """Issue a signed report that compares a check liquid's results with the method's precision.

    The report covers repeatability, intermediate precision and bias. If the laboratory has
    accounts, a reviewer's password is required.
    """
    from daq.documents import copies
    from daq.documents.verifications import drafts, issuing

    request = issuing.IssueVerificationRequest.parse(
        answers=parse_justifications(answers), **options
    )
    lab = call.lab()
    if preview:
        with lab.reading() as records:
            draft = drafts.draft_verification(records, request)
        content = draft.content({})
        extras = {"findings": finding_views(draft.warnings), "digest": draft.digest}
        call.output({**content, **extras}, lambda: print_verification_report(content))
        return
    if output:
        _require_new_file(output)
    by = credentials_if_needed(call, lab)
    row = issuing.issue_verification(lab, request, by, is_interactive=call.interactive)
    with lab.reading() as records:
        view = {
            **VERIFICATIONS.attachment_of(records, row).content,
            **register.summarise(records, row),
            "path": output or copies.path_for(lab, VERIFICATIONS, VERIFICATIONS.name_of(row)),
        }
        if output:
            with replacing(output) as file:
                file.write(VERIFICATIONS.pdf_of(records, row))
    if not call.as_json:
        print_verification_report(view)
    call.output(view, f"Wrote {view['path']}.")


def _require_new_file(path: Path) -> None:
    if path.exists():
        raise Refused("The file {path} already exists. Enter another file name.", path=path)
    if not path.parent.is_dir():
        raise Refused("There is no folder {path}. Enter another folder.", path=path.parent)


def print_verification_report(content: Mapping[str, Any]) -> None:
    """Print the content of a method verification report, or of its draft."""
    title, explanation = wording.VERDICTS[content["verdict"]]
    heading = f"{content.get('number', 'Draft')}: {content['method_name']}, {content['sample']}"
    click.secho(printable(heading), bold=True)
    click.echo(
        f"{content['result_count']} results, from {content['first_date']} to "
        f"{content['last_date']}.{' The results are simulated.' * content['simulated']}"
    )
    print_table(
        wording.CHARACTERISTICS,
        (
            (*cells, wording.OUTCOME_LABELS[outcome])
            for *cells, outcome in wording.comparison_rows(content)
        ),
    )
    click.echo(" ".join((f"{title}.", explanation, *wording.missing_results(content))))
    for warning in content["answers"]:
        click.echo(printable(f"Warning [{warning['code']}]: {warning['finding']}"))
    for note in (*content["unused"], *content["notes"]):
        click.echo(printable(f"Note: {note}"))


@click.command("method-verifications")
@click.argument("number", required=False)
@search_option
@click.option("--output", type=Path, metavar="FILE", help="Write the report's signed PDF.")
@click.option("--withdraw", metavar="REASON", help="Withdraw the report. This cannot be undone.")
@click.option(
    "--dry-run",
    is_flag=True,
    help="Only show what --withdraw would do. The report is not withdrawn.",
)
@with_invocation
def method_verifications(
    call: Invocation,
    number: str | None,
    q: str,
    output: Path | None,
    withdraw: str | None,
    dry_run: bool,
) -> None:
    """List the method verification reports. Enter a number, such as MV-1, to select one report."""
    if number is None and (output or withdraw is not None):
        raise click.UsageError("--output and --withdraw require the number of a report.")
    if output:
        _require_new_file(output)
    lab = call.lab()
    if number and withdraw is not None and dry_run:
        from daq.audit.impact import preview_withdrawal
        from daq.cli.changes import output_dry_run

        output_dry_run(call, preview_withdrawal(lab, VERIFICATIONS, number, withdraw))
        return
    if number and withdraw is not None:
        from daq.documents.verifications.issuing import withdraw_verification

        withdraw_verification(lab, number, withdraw, credentials_if_needed(call, lab))
    with lab.reading() as records:
        if number is None:
            views = register.find_verifications(lab, records, q, limit=500)
        else:
            row = VERIFICATIONS.find(records, number)
            views = [register.summarise(records, row)]
            if output:
                with replacing(output) as file:
                    file.write(VERIFICATIONS.pdf_of(records, row))
    rows = [
        (
            *(view["number"], view["issued_on"], view["method"], view["sample"]),
            wording.VERDICTS[view["verdict"]][0],
            view["standing"] or status_label(view["state"]),
        )
        for view in views
    ]
    headings = "Number", "Issued", "Test method", "Check liquid", "Conclusion", "Status"
    empty = "No method verification reports were found."
    call.output({"reports": views}, (lambda: print_table(headings, rows)) if views else empty)


@click.command("nonconforming-work")
@_since_option
@_until_option
@with_invocation
def nonconforming(call: Invocation, **period: date | None) -> None:
    """List nonconforming work and how it was resolved. The default period is the last year."""
    from daq.audit.nonconforming_work import PeriodRequest, nonconforming_work

    lab = call.lab()
    with lab.reading() as records:
        since, until = PeriodRequest.parse(**period).period(records)
        items = nonconforming_work(lab, records, since, until)
    rows = [
        (
            *(item["date"], item["category"], item["subject"], item["description"]),
            item["resolution"] or "Open",
        )
        for item in items
    ]
    headings = "Date", "Category", "Subject", "Description", "Resolution"
    empty = f"The records show no nonconforming work from {since} to {until}."
    view = {"since": since, "until": until, "items": items}
    call.output(view, (lambda: print_table(headings, rows)) if items else empty)


@click.command("assessment-pack")
@click.option("--output", required=True, type=Path, metavar="FILE", help="The ZIP file to write.")
@_since_option
@_until_option
@with_invocation
def assessment_pack(call: Invocation, output: Path, **period: date | None) -> None:
    """Collect the records for an assessor in one ZIP file. The default period is the last year."""
    from daq.audit.assessment_pack import SUMMARY_FILE_NAME, write_pack
    from daq.audit.nonconforming_work import PeriodRequest

    _require_new_file(output)
    with progress("Collecting the evidence") as show_progress:
        pack = write_pack(call.lab(), PeriodRequest.parse(**period), output, show_progress)
    for problem in pack["problems"]:
        print_warning(problem)
    call.output(
        {**pack, "path": output},
        f"Wrote {output}. Extract the files, and open {SUMMARY_FILE_NAME}. Items of nonconforming "
        f"work: {pack['nonconforming_items']}. Open items: {pack['open_items']}.",
    )


COMMANDS = (
    *(proficiency, proficiency_tests, drift, method_verification, method_verifications),
    *(nonconforming, assessment_pack),
)
