"""`certificate`: issuing, amending, withdrawing and finding certificates."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from daq.certificates import copies, drafts, register
from daq.certificates.stated import Drafted, Statement
from daq.cli.command import Call, with_call
from daq.cli.credentials import credentials_if_needed
from daq.cli.display import print_table, printable
from daq.cli.options import reason_option
from daq.lab.errors import Refused
from daq.lab.folder import Lab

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
    yield "Density", f"{stated['density_20c_g_ml']} g/mL at 20 °C, in vacuo"
    yield "U", f"{stated['expanded_uncertainty_g_ml']} g/mL (k = {stated['coverage_factor']})"
    for label, vacuo, air in (
        ("At 15 °C", derived["vacuo_15c_g_ml"], derived["air_15c_g_ml"]),
        ("At 60 °F", derived["vacuo_60f_g_ml"], derived["air_60f_g_ml"]),
    ):
        yield label, f"{vacuo} g/mL in vacuo, {air} in air (derived)"
    runs = ", ".join(each["run"] for each in stated["determinations"])
    yield (
        "From",
        runs if replicates["taken"] == "single" else f"the {replicates['taken']} of {runs}",
    )
    yield from (("Left out", f"{each['run']}: {each['reason']}") for each in stated["left_out"])
    yield from (("Deviation", text) for text in stated["deviations"])
    yield from (("Note", text) for text in stated["notes"])
    if not stated["traceable"]:
        yield "Traceability", " ".join(["Not established.", *stated["traceability_gaps"]])
    if stated["simulated"]:
        yield "Simulated", "The readings come from simulated instruments."


def _print(lines: Iterable[tuple[str, str]]) -> None:
    for label, text in lines:
        click.echo(printable(f"  {label:14}{text}"))


def print_statement(stated: Statement) -> None:
    _print(_lines(stated))
    if replaces := stated["replaces"]:
        _print([("Replaces", f"{replaces['number']}: {replaces['reason']}")])
    alone = "" if stated["authorised"]["second_review"] else ", with no second review"
    _print([("Issued", f"{stated['issued_at']} by {stated['authorised']['name']}{alone}")])


def print_certificate(view: register.FiledView) -> None:
    click.secho(f"Certificate {view['number']}", bold=True)
    print_statement(view)
    click.echo(f"  {'File':14}{view['path']}")
    if view["standing"]:
        click.secho(view["standing"], fg="red", bold=True)


def _review(call: Call, lab: Lab, sample: str, action: str) -> str | None:
    """Show a reviewer what their password will sign, and return its digest."""
    if not call.interactive:
        return None
    with lab.reading() as records:
        draft = drafts.preview(records, sample)
    if draft["obstacles"]:
        raise Refused(" ".join(draft["obstacles"]))
    if draft["certificate"] and draft["needs_reviewer"] and action in (draft["action"], "amend"):
        click.secho("Your password authorises this:", bold=True)
        _print(_lines(draft["certificate"]))
    return draft["digest"]


def _announce(call: Call, issued: register.FiledView) -> None:
    call.answer(issued, lambda: print_certificate(issued))
    if not issued["lab"]["name"]:
        click.echo("Note: it names no laboratory. Set `name` under [lab] in lab.toml.", err=True)


@certificate.command()
@click.argument("sample")
@with_call
def issue(call: Call, sample: str) -> None:
    """Issue a sample's certificate: a signed PDF that holds its own evidence."""
    from daq.certificates import issuing

    lab = call.lab()
    reviewed = _review(call, lab, sample, "issue")
    by = credentials_if_needed(call, lab)
    _announce(call, issuing.issue(lab, sample, by, reviewed=reviewed))


@certificate.command()
@click.argument("sample")
@with_call
def preview(call: Call, sample: str) -> None:
    """Show what a sample's certificate would say, and what blocks it. Nothing is stored."""
    with call.lab().reading() as records:
        draft = drafts.preview(records, sample)

    def for_people() -> None:
        if draft["certificate"]:
            click.secho("Draft", bold=True)
            _print(_lines(draft["certificate"]))
        if draft["replaces"]:
            changes = "; ".join(draft["changes"]) or "nothing"
            click.echo(f"It would replace {draft['replaces']}. Changed since: {changes}.")
        for obstacle in draft["obstacles"]:
            click.secho(f"Blocked: {obstacle}", fg="red")

    call.answer(draft, for_people)


@certificate.command()
@click.argument("number")
@reason_option
@with_call
def amend(call: Call, number: str, reason: str) -> None:
    """Replace a certificate with a new one, made from the records as they are now."""
    from daq.certificates import issuing

    lab = call.lab()
    with lab.reading() as records:
        sample = register.summary(records, register.find(records, number))["sample"]
    reviewed = _review(call, lab, sample, "amend")
    by = credentials_if_needed(call, lab)
    _announce(call, issuing.amend(lab, number, reason, by, reviewed=reviewed))


@certificate.command()
@click.argument("number")
@reason_option
@with_call
def withdraw(call: Call, number: str, reason: str) -> None:
    """Declare a certificate invalid. Its number and its PDF are kept."""
    from daq.certificates import issuing

    lab = call.lab()
    view = issuing.withdraw(lab, number, reason, credentials_if_needed(call, lab))
    call.answer(view, f"{view['number']} is withdrawn. Tell those who hold it: their PDF cannot.")


@certificate.command("list")
@click.option("--sample", metavar="NAME", help="Only this sample's.")
@click.option("--limit", type=click.IntRange(1, 10**6), default=50, help="How many (default 50).")
@click.option("--offset", type=click.IntRange(0, 10**9), default=0, help="How many to skip.")
@with_call
def list_certificates(call: Call, sample: str | None, limit: int, offset: int) -> None:
    """List certificates, newest first."""
    with call.lab().reading() as records:
        views = register.listed(records, sample=sample, limit=limit, offset=offset)
    rows = [
        (
            view["number"],
            view["issued_at"].partition("T")[0],
            view["sample"],
            view["product"],
            view["density_20c_g_ml"],
            view["state"] + ", simulated" * view["simulated"],
        )
        for view in views
    ]
    headings = ["Number", "Issued", "Sample", "Product", ">g/mL", "State"]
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
        row = register.find(records, number)
        path = copies.write_if_missing(lab, records, row)
        view: register.FiledView = {**register.view(records, row), "path": path}
    call.answer(view, lambda: print_certificate(view))


@certificate.command()
@with_call
def key(call: Call) -> None:
    """Print the lab's public certificate, which customers give to --trust."""
    from daq.certificates import keys

    pem = keys.public_pem(call.lab())
    call.answer({"pem": pem}, pem.rstrip())


@certificate.command()
@click.argument("run")
@click.option("--output", type=Path, metavar="FILE", help="Default: calibration-RUN.pdf, here.")
@with_call
def calibration(call: Call, run: str, output: Path | None) -> None:
    """Write the record of a pycnometer's calibration, with its plot, as a PDF."""
    from daq.certificates.calibration_record import calibration_pdf

    name, pdf = calibration_pdf(call.lab(), run)
    if output and output.exists():
        raise Refused(f"{output} already exists, and is left as it is. Choose a new name.")
    path = output or Path(name)
    path.write_bytes(pdf)
    call.answer({"path": path}, f"Wrote {path}.")
