"""`certificate`: issuing, amending, withdrawing and finding certificates."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click

from daq.cargo.doubts import named, on_certificate
from daq.cargo.records import name_of
from daq.cli.command import Call, with_call
from daq.cli.credentials import credentials_if_needed
from daq.cli.display import print_table, printable
from daq.cli.options import reason_option
from daq.cli.run_report import print_doubts
from daq.documents import copies
from daq.documents.certificates import drafts, register
from daq.documents.certificates.layout import conformity_lines
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.certificates.schema import Drafted, Statement
from daq.documents.register import State
from daq.lab.errors import Refused
from daq.lab.findings import Severity
from daq.lab.folder import Lab
from daq.methods.certified import certified_density

if TYPE_CHECKING:
    from daq.documents.certificates.issuing import Review
from daq.findings.audience import reviewer_notes
from daq.lab.findings import FindingView

# `issuing`, `keys` and `calibration_record` are slow to import, so only their commands do it.


@click.group()
def certificate() -> None:
    """Issue, amend and withdraw certificates.

    Once the lab has accounts, these need the password of the reviewer named by --operator. Where
    nobody can be asked, it comes from PYCNOLAB_PASSWORD or standard input.
    """


def _lines(stated: Drafted) -> Iterator[tuple[str, str]]:
    derived, replicates = stated["derived"], stated["replicates"]
    yield "Sample", f"{stated['sample']}, {stated['product']}"
    for key, value in stated["details"].items():
        yield key.replace("_", " ").capitalize(), value
    yield "Density", "{} g/mL at {} °C, in vacuo".format(*certified_density(stated))
    expanded = stated.get("printed_uncertainty_g_ml", stated["expanded_uncertainty_g_ml"])
    yield "U", f"{expanded} g/mL (k = {stated['coverage_factor']})"
    of_those = f"; U = {at_a_base}" if (at_a_base := stated.get("derived_uncertainty_g_ml")) else ""
    for label, base in (("At 15 °C", "15c"), ("At 60 °F", "60f")) if derived else ():
        vacuo, air = (dict(derived or {})[f"{each}_{base}_g_ml"] for each in ("vacuo", "air"))
        yield label, f"{vacuo} g/mL in vacuo, {air} in air (derived{of_those})"
    if (working := stated.get("working")) and working["conditions"]:
        yield "Method", " ".join([f"{working['method']}.", *working["conditions"]])
    if judged := stated.get("conformity"):
        yield "Conformity", judged["verdict"].replace("-", " ").upper()
        yield from conformity_lines(judged)
    runs = ", ".join(each["run"] for each in stated["determinations"])
    yield (
        "From",
        runs if replicates["taken"] == "single" else f"the {replicates['taken']} of {runs}",
    )
    yield from (("Left out", f"{each['run']}: {each['reason']}") for each in stated["left_out"])
    yield from (("Deviation", text) for text in stated["deviations"])
    yield from (("Loosened", text) for text in stated.get("loosened", ()))
    yield from (("Correction", text) for text in stated.get("corrections", ()))
    yield from (("Note", text) for text in stated["notes"])
    if not stated["traceable"]:
        yield "Traceability", " ".join(["Not established.", *stated["traceability_gaps"]])
    if stated["simulated"]:
        yield "Simulated", "The readings come from simulated instruments."


def _print(lines: Iterable[tuple[str, str]]) -> None:
    for label, text in lines:
        click.echo(printable(f"  {label:14}{text}"))


def _print_reviewer_notes(notes: Sequence[FindingView]) -> None:
    if notes:
        click.secho("Notes for the reviewer (not printed on the certificate)", bold=True)
    for note in notes:
        colour = "yellow" if note["code"] == "no-lab-name" else None
        click.secho(printable(f"  {note['message']}"), fg=colour)


def print_statement(stated: Statement) -> None:
    _print(_lines(stated))
    for each in stated.get("answers", ()):
        _print([("Finding", each["finding"]), ("Answer", each["answer"])])
    if replaces := stated["replaces"]:
        _print([("Replaces", f"{replaces['number']}: {replaces['reason']}")])
    alone = "" if stated["authorised"]["second_review"] else ", with no second review"
    _print([("Issued", f"{stated['issued_at']} by {stated['authorised']['name']}{alone}")])


def print_issued(stated: Statement) -> None:
    click.secho(printable(f"Certificate {stated['number']}"), bold=True)
    print_statement(stated)


def print_calibration_record(stated: Mapping[str, Any]) -> None:
    click.secho(printable(f"Calibration record {stated['run']}"), bold=True)
    line = f"V20 = {stated['intercept_ml']} + {stated['slope_ml_per_unit']} × scale, in mL"
    lines = [
        ("Pycnometer", f"{stated['pycnometer']}, {stated['verdict']} on {stated['date']}"),
        ("Withdrawn", stated["withdrawn"]),
        ("Line", line),
        ("Worst point", f"{stated['max_deviation_divisions']} divisions off the line"),
        *(("Deviation", text) for text in stated["deviations"]),
        *(("Correction", text) for text in stated["corrections"]),
        ("Simulated", "The readings come from simulated instruments." * stated["simulated"]),
        ("Printed", stated["issued_at"]),
    ]
    _print((label, text) for label, text in lines if text)


def print_certificate(view: register.FiledView) -> None:
    print_issued(view)
    click.echo(f"  {'File':14}{view['path']}")
    if view["standing"]:
        words = "It is questioned." if view["state"] == "questioned" else view["standing"]
        click.secho(words, fg="red", bold=True)


_answer_option = click.option(
    "--answer",
    "answers",
    multiple=True,
    metavar="CODE=REASON",
    help="Why it is issued in spite of this finding. Both are printed.",
)


def _review(call: Call, lab: Lab, sample: str, action: str, typed: Sequence[str]) -> "Review":
    """Show a reviewer what they will sign, and ask them about each doubt."""
    from daq.documents.certificates.issuing import Review
    from daq.documents.keys import name_note

    if stray := next((each for each in typed if "=" not in each), None):
        raise Refused(
            "Write an answer as CODE=REASON, not {stray!r}. `certificate preview` gives the codes.",
            stray=stray,
        )
    answers = {code.strip(): reason for code, _, reason in (each.partition("=") for each in typed)}
    unnamed = not lab.settings.lab.name
    if unnamed:
        click.echo(
            "Note: it will name no laboratory. Set `name` under [lab] in lab.toml.", err=True
        )
    if note := name_note(lab):
        click.echo(printable(f"Note: {note}"), err=True)
    if not call.interactive:
        return Review(credentials_if_needed(call, lab), answers=answers)
    with lab.reading() as records:
        draft = drafts.preview(records, sample, lab.settings)
    if draft["obstacles"]:
        raise Refused(" ".join(draft["obstacles"]))
    if draft["certificate"] and action in (draft["action"], "amend"):
        asks = [each for each in draft["findings"] if each["strength"] is Severity.ASK]
        if asks or draft["needs_reviewer"]:
            click.secho("You authorise this:", bold=True)
            _print(_lines(draft["certificate"]))
        for code in dict.fromkeys(each["code"] for each in asks if each["code"] not in answers):
            print_doubts(each for each in asks if each["code"] == code)
            question = "Your reason to issue it, which is printed (Enter alone gives up)"
            answers[code] = click.prompt(question, default="", show_default=False)
            if not answers[code].strip():
                raise Refused("Nothing was issued.")
        repeats = action == "issue" and draft["replaces"] and not draft["changes"]
        _confirm(repeats, f"{draft['replaces']} was withdrawn. Issue another that says the same?")
        _confirm(unnamed, "Issue it with no laboratory's name?")
    return Review(credentials_if_needed(call, lab), draft["digest"], answers)


def _confirm(needed: object, question: str) -> None:
    if needed and not click.confirm(question):
        raise Refused("Nothing was issued.")


@certificate.command()
@click.argument("sample")
@_answer_option
@with_call
def issue(call: Call, sample: str, answers: Sequence[str]) -> None:
    """Issue a sample's certificate: a signed PDF that holds its own evidence."""
    from daq.documents.certificates import issuing

    lab = call.lab()
    issued = issuing.issue(lab, sample, _review(call, lab, sample, "issue", answers))
    call.answer(issued, lambda: print_certificate(issued))


@certificate.command()
@click.argument("sample")
@with_call
def preview(call: Call, sample: str) -> None:
    """Show what a sample's certificate would say, and what blocks it. Nothing is stored."""
    lab = call.lab()
    with lab.reading() as records:
        draft = drafts.preview(records, sample, lab.settings)

    def for_people() -> None:
        if draft["certificate"]:
            click.secho("Draft", bold=True)
            _print(_lines(draft["certificate"]))
        if draft["replaces"]:
            changes = "; ".join(draft["changes"]) or "nothing"
            click.echo(f"It would replace {draft['replaces']}. Changed since: {changes}.")
        _print_reviewer_notes(draft["reviewer_notes"])
        print_doubts(draft["findings"])

    call.answer(draft, for_people)


@certificate.command()
@click.argument("number")
@reason_option
@_answer_option
@with_call
def amend(call: Call, number: str, reason: str, answers: Sequence[str]) -> None:
    """Replace a certificate with a new one, made from the records as they are now."""
    from daq.documents.certificates import issuing

    lab = call.lab()
    with lab.reading() as records:
        sample = register.summary(records, CERTIFICATES.find(records, number))["sample"]
    issued = issuing.amend(lab, number, reason, _review(call, lab, sample, "amend", answers))
    call.answer(issued, lambda: print_certificate(issued))


@certificate.command()
@click.argument("number")
@reason_option
@with_call
def withdraw(call: Call, number: str, reason: str) -> None:
    """Declare a certificate invalid. Its number and its PDF are kept."""
    from daq.documents.certificates import issuing

    lab = call.lab()
    row = issuing.withdraw(lab, number, reason, credentials_if_needed(call, lab))
    with lab.reading() as records:
        view, resting = register.summary(records, row), on_certificate(records, row)
    cargoes = ", ".join(f"{name_of(each)} (for {each.reference})" for each in resting)
    call.answer(
        {**view, "conversions": named(resting)},
        f"{view['number']} is withdrawn. Tell those who hold it: their PDF cannot."
        + f"\nThese recorded cargo weights rest on it: {cargoes}." * bool(cargoes),
    )


@certificate.command("list")
@click.option("--sample", metavar="NAME", help="Only this sample's.")
@click.option("--state", type=click.Choice(get_args(State)), help="Only those that stand so.")
@click.option("--limit", type=click.IntRange(1, 10**6), default=50, help="How many (default 50).")
@click.option("--offset", type=click.IntRange(0, 10**9), default=0, help="How many to skip.")
@with_call
def list_certificates(
    call: Call, sample: str | None, state: str | None, limit: int, offset: int
) -> None:
    """List certificates, newest first."""
    with call.lab().reading() as records:
        views = register.listed(records, sample=sample, state=state, limit=limit, offset=offset)
    rows = [
        (
            view["number"],
            view["issued_at"].partition("T")[0],
            view["sample"],
            view["product"],
            view["density_g_ml"],
            view["temperature_c"],
            view["state"] + ", simulated" * view["simulated"],
        )
        for view in views
    ]
    headings = ["Number", "Issued", "Sample", "Product", ">g/mL", ">At, °C", "State"]
    call.answer(
        {"certificates": views},
        (lambda: print_table(headings, rows))
        if rows
        else "No certificates. Issue one with `pycnolab certificate issue SAMPLE`.",
    )


@certificate.command()
@click.argument("number")
@with_call
def show(call: Call, number: str) -> None:
    """Print a certificate and how it stands. A missing PDF is written again."""
    lab = call.lab()
    with lab.reading() as records:
        row = CERTIFICATES.find(records, number)
        path = copies.write_if_missing(lab, records, CERTIFICATES, row)
        view: register.FiledView = {**register.view(records, row), "path": path}
        cargoes = named(on_certificate(records, row))
        notes = reviewer_notes(CERTIFICATES.status(records, row).findings)

    def for_people() -> None:
        print_certificate(view)
        _print_reviewer_notes(notes)
        print_doubts(view["findings"] if view["state"] == "questioned" else ())
        if cargoes:
            click.echo(f"Recorded cargo weights that rest on it: {', '.join(cargoes)}.")

    call.answer({**view, "conversions": cargoes}, for_people)


@certificate.command()
@with_call
def key(call: Call) -> None:
    """Print the lab's public certificate, which customers give to --trust."""
    from daq.documents import keys

    pem = keys.public_pem(call.lab())
    call.answer({"pem": pem}, pem.rstrip())


@certificate.command()
@click.option(
    "--output",
    type=Path,
    default="checker.html",
    metavar="FILE.html",
    help="Default: checker.html.",
)
@click.option("--present-key-only", is_flag=True, help="Leave out the lab's earlier keys.")
@with_call
def checker(call: Call, output: Path, present_key_only: bool) -> None:
    """Write one page with which customers check this lab's papers, offline, in a browser."""
    from daq.checker.page import checker_of, is_a_checker
    from daq.spreadsheets.writer import replacing

    if output.suffix.lower() not in (".html", ".htm"):
        raise Refused("End the name {output} in .html, so that a browser opens it.", output=output)
    if not output.absolute().parent.is_dir():
        raise Refused(
            "There is no folder {parent}. Make it, or choose another place.", parent=output.parent
        )
    if output.exists() and not (output.is_file() and is_a_checker(output)):
        raise Refused(
            "{output} already exists, and is left as it is. Choose a new name.", output=output
        )
    made = checker_of(call.lab(), earlier_keys=not present_key_only)
    with replacing(output) as target:
        target.write(made.html)
    call.answer(
        {"path": output, "fingerprints": made.fingerprints},
        f"Wrote {output}. Give it to each customer once, by a way that they trust, and again when "
        f"the lab has a new key. It trusts:\n  " + "\n  ".join(made.fingerprints),
    )


@certificate.command()
@click.argument("run")
@click.option("--output", type=Path, metavar="FILE", help="Default: calibration-RUN.pdf, here.")
@with_call
def calibration(call: Call, run: str, output: Path | None) -> None:
    """Write the record of a pycnometer's calibration, with its plot, as a signed PDF."""
    from daq.documents.calibration_record import calibration_pdf
    from daq.spreadsheets.writer import replacing

    if output and output.exists():
        raise Refused(
            "{output} already exists, and is left as it is. Choose a new name.", output=output
        )
    name, pdf = calibration_pdf(call.lab(), run)
    path = output or Path(name)
    with replacing(path) as target:
        target.write(pdf)
    call.answer({"path": path}, f"Wrote {path}.")
