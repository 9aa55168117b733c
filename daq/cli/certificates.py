"""The `certificate` commands, which issue, change and list test certificates."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click

from daq.cargo.conversion_records import quantity_record_name
from daq.cargo.quantity_findings import (
    certificate_view,
    quantities_using_certificate,
    quantity_record_names,
)
from daq.cli.command import Invocation, echo, with_invocation
from daq.cli.credentials import credentials_if_needed
from daq.cli.display import print_table, printable
from daq.cli.options import answer_option, reason_option, search_option
from daq.cli.run_report import print_findings
from daq.documents import copies
from daq.documents.calibration_search import find_calibrations
from daq.documents.certificates import confirming, drafts, register, search
from daq.documents.certificates.layout import conformity_lines
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.certificates.schema import CertificateContent, DraftContent
from daq.documents.justifications import parse_justifications
from daq.documents.register import DocumentState
from daq.findings.audience import reviewer_notes
from daq.findings.run_views import run_outcome, run_view
from daq.findings.withdrawn_certificates import CERTIFICATE_WITHDRAWN
from daq.lab.errors import Refused
from daq.lab.findings import FindingView, Severity, finding_views
from daq.lab.folder import Lab
from daq.lab.labels import status_label
from daq.messages import Message, Operation, sentences, suggest
from daq.methods.certificate_density import certified_density

if TYPE_CHECKING:
    from daq.documents.certificates.issuing import Review

# `issuing`, `keys` and `calibration_record` are slow to import, so they are imported where used.

_SIMULATED = "The readings come from simulated instruments."
_DEPENDENT_CARGO = "These recorded cargo quantities depend on the certificate: {names}."
_FILE_EXISTS = "{output} already exists, and was not changed. Choose a new name."


@click.group()
def certificate() -> None:
    """Issue, amend, confirm and withdraw test certificates.

    --operator names the reviewer. If the laboratory has accounts, these commands need the
    reviewer's password. Without a terminal, the password is read from PYCNOLAB_PASSWORD or standard
    input.
    """


def _content_lines(content: DraftContent) -> Iterator[tuple[str, str]]:
    """Yield the labels and texts that a draft and an issued certificate have in common."""
    derived, combination = content["derived"], content["replicates"]["taken"]
    yield "Sample", f"{content['sample']}, {content['product']}"
    for key, value in content["details"].items():
        yield key.replace("_", " ").capitalize(), value
    yield "Density", "{} g/mL at {} °C, in vacuo".format(*certified_density(content))
    expanded = content.get("printed_uncertainty_g_ml", content["expanded_uncertainty_g_ml"])
    yield "Uncertainty", f"U = {expanded} g/mL (k = {content['coverage_factor']})"
    derived_uncertainty = content.get("derived_uncertainty_g_ml")
    note = f"derived; U = {derived_uncertainty}" if derived_uncertainty else "derived"
    for label, base in (("At 15 °C", "15c"), ("At 60 °F", "60f")) if derived else ():
        vacuo, air = (dict(derived or {})[f"{medium}_{base}_g_ml"] for medium in ("vacuo", "air"))
        yield label, f"{vacuo} g/mL in vacuo, {air} in air ({note})"
    if (working := content.get("working")) and working["conditions"]:
        yield (
            "Method",
            " ".join(
                [f"{working['method']}.", *working.get("test_conditions", working["conditions"])]
            ),
        )
    if conformity := content.get("conformity"):
        yield "Conformity", conformity["verdict"].replace("-", " ").upper()
        yield from conformity_lines(conformity)
    runs = ", ".join(run["run"] for run in content["determinations"])
    yield "Runs", runs if combination == "single" else f"the {combination} of {runs}"
    yield from (("Excluded", f"{run['run']}: {run['reason']}") for run in content["left_out"])
    yield from (("Deviation", text) for text in content["deviations"])
    yield from (("Tolerance", text) for text in content.get("loosened", ()))
    yield from (("Correction", text) for text in content.get("corrections", ()))
    yield from (("Note", text) for text in content["notes"])
    if not content["traceable"]:
        yield "Traceability", " ".join(["Not established.", *content["traceability_gaps"]])
    if content["simulated"]:
        yield "Simulated", _SIMULATED


def _print_lines(lines: Iterable[tuple[str, str]]) -> None:
    for label, text in lines:
        click.echo(f"  {label:14}{printable(text)}")


def _print_reviewer_notes(notes: Sequence[FindingView]) -> None:
    if notes:
        click.secho("Notes for the reviewer (not printed on the certificate)", bold=True)
    for note in notes:
        colour = "yellow" if note["code"] == "no-lab-name" else None
        click.secho(f"  {printable(note['message'])}", fg=colour)


def print_certificate_content(content: CertificateContent) -> None:
    """Print the content of an issued test certificate."""
    click.secho(printable(f"Certificate {content['number']}"), bold=True)
    lines = list(_content_lines(content))
    for justified in content.get("answers", ()):
        lines += [("Finding", justified["finding"]), ("Justification", justified["answer"])]
    if replaces := content["replaces"]:
        lines.append(("Replaces", f"{replaces['number']}: {replaces['reason']}"))
    authorised = content["authorised"]
    note = "" if authorised["second_review"] else ", with no second review"
    _print_lines([*lines, ("Issued", f"{content['issued_at']} by {authorised['name']}{note}")])


def print_calibration_record(content: Mapping[str, Any]) -> None:
    """Print the content of a signed calibration record."""
    click.secho(printable(f"Calibration record {content['run']}"), bold=True)
    line = f"V20 = {content['intercept_ml']} + {content['slope_ml_per_unit']} × scale, in mL"
    lines = [
        ("Pycnometer", f"{content['pycnometer']}, {content['verdict']} on {content['date']}"),
        ("Withdrawn", content["withdrawn"]),
        ("Line", line),
        ("Largest deviation", f"{content['max_deviation_divisions']} divisions from the line"),
        *(("Deviation", text) for text in content["deviations"]),
        *(("Correction", text) for text in content["corrections"]),
        ("Simulated", _SIMULATED if content["simulated"] else ""),
        ("Printed", content["issued_at"]),
    ]
    _print_lines((label, text) for label, text in lines if text)


def _print_certificate(view: register.CertificateFileView) -> None:
    print_certificate_content(view)
    click.echo(f"  {'File':14}{view['path']}")
    if view["standing"]:
        is_questioned = view["state"] == "questioned"  # `show` then lists the findings
        status = "This certificate requires review." if is_questioned else view["standing"]
        echo(status, fg="red", bold=True)


_digest_option = click.option(
    "--digest",
    metavar="DIGEST",
    help="The checksum (digest) that `certificate preview` printed for the draft certificate. If "
    "the draft has changed since that preview, the certificate is not issued.",
)


def _load_preview(lab: Lab, sample: str) -> drafts.Preview:
    request = drafts.PreviewCertificateRequest(sample=sample)
    with lab.reading() as records:
        return drafts.preview_certificate(records, request, lab.settings)


def _collect_review(
    call: Invocation,
    lab: Lab,
    sample: str,
    action: str,
    answer_options: Sequence[str],
    digest: str | None,
) -> tuple["Review", dict[str, Any]]:
    """Return the review, and the request's answers and digest. In a terminal, show and prompt."""
    from daq.documents.certificates.issuing import Review
    from daq.documents.keys import name_mismatch_warning

    justifications = parse_justifications(answer_options)
    is_unnamed = not lab.settings.lab.name
    for note in filter(
        None, [drafts.NO_LAB_NAME.text if is_unnamed else None, name_mismatch_warning(lab)]
    ):
        click.echo(f"Note: {printable(note)}", err=True)
    if call.interactive:
        draft = _load_preview(lab, sample)
        digest = draft["digest"] if digest is None else digest
        if digest == draft["digest"]:  # otherwise the request is rejected
            _review_draft(draft, action, justifications, is_unnamed=is_unnamed)
    return Review(credentials_if_needed(call, lab)), {"answers": justifications, "digest": digest}


def _review_draft(
    draft: drafts.Preview, action: str, justifications: dict[str, str], *, is_unnamed: bool
) -> None:
    if draft["obstacles"]:
        raise Refused(sentences(*draft["obstacles"]))
    if not (draft["certificate"] and action in (draft["action"], "amend")):
        return
    warnings = [finding for finding in draft["findings"] if finding["strength"] is Severity.ASK]
    if warnings or draft["needs_reviewer"]:
        click.secho("You are authorising this certificate:", bold=True)
        _print_lines(_content_lines(draft["certificate"]))
    _print_withdrawal(draft)
    question = "Justification, which is printed on the certificate (leave empty to cancel)"
    if not _prompt_justifications(warnings, justifications, question):
        raise Refused("Nothing was issued.")
    if is_unnamed:
        _confirm_or_cancel("Issue the certificate without the laboratory's name?")


def _print_withdrawal(draft: drafts.Preview) -> None:
    """Print the withdrawal of the previous certificate, unless a warning already states it."""
    codes = {finding["code"] for finding in draft["findings"]}
    if draft["withdrawal"] and CERTIFICATE_WITHDRAWN not in codes:
        echo(draft["withdrawal"])


def _prompt_justifications(
    warnings: Sequence[FindingView], justifications: dict[str, str], question: str
) -> bool:
    """Add the missing justifications. Return False if the user cancels."""
    codes = dict.fromkeys(warning["code"] for warning in warnings)
    for code in [code for code in codes if code not in justifications]:
        print_findings(warning for warning in warnings if warning["code"] == code)
        justifications[code] = click.prompt(question, default="", show_default=False)
        if not justifications[code].strip():
            return False
    return True


def _confirm_or_cancel(question: str) -> None:
    if not click.confirm(question):
        raise Refused("Nothing was issued.")


@certificate.command()
@click.argument("sample")
@answer_option
@_digest_option
@with_invocation
def issue(call: Invocation, sample: str, answers: Sequence[str], digest: str | None) -> None:
    """Issue a sample's test certificate, as a signed PDF that contains its evidence."""
    from daq.documents.certificates import issuing

    lab = call.lab()
    review, entered = _collect_review(call, lab, sample, "issue", answers, digest)
    request = issuing.IssueCertificateRequest(sample=sample, **entered)
    issued = issuing.issue_certificate(lab, request, review)
    call.output(issued, lambda: _print_certificate(issued))


@certificate.command()
@click.argument("sample")
@with_invocation
def preview(call: Invocation, sample: str) -> None:
    """Show a sample's draft certificate and its findings. Nothing is stored."""
    draft = _load_preview(call.lab(), sample)

    def for_people() -> None:
        if draft["certificate"]:
            click.secho("Draft", bold=True)
            _print_lines(_content_lines(draft["certificate"]))
        if draft["replaces"]:
            changes = "; ".join(draft["changes"]) or "none"
            click.echo(f"This certificate would replace {draft['replaces']}. Changes: {changes}.")
        _print_withdrawal(draft)
        _print_reviewer_notes(draft["reviewer_notes"])
        print_findings(draft["findings"])
        if not draft["obstacles"]:
            click.echo(f"To sign exactly this draft, add --digest {draft['digest']}")

    call.output(draft, for_people)


@certificate.command()
@click.argument("number")
@reason_option
@answer_option
@_digest_option
@with_invocation
def amend(
    call: Invocation, number: str, reason: str, answers: Sequence[str], digest: str | None
) -> None:
    """Replace a certificate with a new certificate from the current records."""
    from daq.documents.certificates import issuing

    lab = call.lab()
    with lab.reading() as records:
        sample = register.summarise(records, CERTIFICATES.find(records, number))["sample"]
    review, entered = _collect_review(call, lab, sample, "amend", answers, digest)
    request = issuing.AmendCertificateRequest(reason=reason, **entered)
    issued = issuing.amend_certificate(lab, number, request, review)
    call.output(issued, lambda: _print_certificate(issued))


@certificate.command()
@click.argument("number")
@click.option(
    "--answer",
    "answers",
    multiple=True,
    metavar="CODE=REASON",
    help="A warning's code, and your explanation of why the result is valid despite that warning.",
)
@click.option(
    "--digest",
    metavar="DIGEST",
    help="The checksum of the certificate's findings, which `certificate show --json` prints as "
    "`findings_digest`. If the findings have changed since then, the certificate is not "
    "confirmed.",
)
@with_invocation
def confirm(call: Invocation, number: str, answers: Sequence[str], digest: str | None) -> None:
    """Make a certificate valid again, by justifying the warnings that arose after its issue.

    No new PDF is issued. A blocking error cannot be justified.
    """
    lab, justifications = call.lab(), parse_justifications(answers)
    if call.interactive:
        with lab.reading() as records:
            row = CERTIFICATES.find(records, number)
            warnings = finding_views(confirming.warnings_to_confirm(records, row))
            digest = register.findings_digest(records, row) if digest is None else digest
        print_findings(warning for warning in warnings if warning["code"] in justifications)
        question = "Justification (leave empty to cancel)"
        if not _prompt_justifications(warnings, justifications, question):
            raise Refused("Nothing was confirmed.")
    request = confirming.ConfirmCertificateRequest(answers=justifications, digest=digest)
    row = confirming.confirm_certificate(lab, number, request, credentials_if_needed(call, lab))
    with lab.reading() as records:
        view = certificate_view(records, row)
    call.output(view, f"{view['number']} was confirmed, and is valid again.")


@certificate.command()
@click.argument("number")
@reason_option
@with_invocation
def withdraw(call: Invocation, number: str, reason: str) -> None:
    """Withdraw a test certificate, so that it is no longer valid.

    The certificate's number and PDF remain in the records.
    """
    from daq.documents.certificates import issuing

    lab, request = call.lab(), issuing.WithdrawCertificateRequest(reason=reason)
    with lab.reading() as records:
        conversions = quantities_using_certificate(records, CERTIFICATES.find(records, number))
    if call.interactive and conversions:
        click.echo(_DEPENDENT_CARGO.format(names=", ".join(quantity_record_names(conversions))))
        if not click.confirm("Withdraw the certificate?"):
            raise Refused("Nothing was withdrawn.")
    row = issuing.withdraw_certificate(lab, number, request, credentials_if_needed(call, lab))
    with lab.reading() as records:
        view = register.summarise(records, row)
    lines = [
        f"{view['number']} was withdrawn. Inform everyone who received the certificate, because "
        "the PDF does not show that it has been withdrawn."
    ]
    if conversions:
        names = ", ".join(
            f"{quantity_record_name(cargo)} (for {cargo.reference})" for cargo in conversions
        )
        lines.append(_DEPENDENT_CARGO.format(names=names))
    call.output({**view, "conversions": quantity_record_names(conversions)}, "\n".join(lines))


@certificate.command("list")
@search_option
@click.option("--sample", metavar="NAME", help="List only this sample's certificates.")
@click.option(
    "--state",
    type=click.Choice(get_args(DocumentState)),
    help="List only certificates with this status.",
)
@click.option(
    "--limit",
    type=click.IntRange(1, 10**6),
    default=50,
    help="The maximum number of certificates to list. Default: 50.",
)
@click.option(
    "--offset",
    type=click.IntRange(0, 10**9),
    default=0,
    help="The number of certificates to skip at the start of the list.",
)
@with_invocation
def list_certificates(call: Invocation, /, **options: Any) -> None:
    """List certificates, newest first."""
    if options["q"].strip() and (options["sample"] is not None or options["state"]):
        raise click.UsageError("--search cannot be combined with --sample or --state.")
    request = search.ListCertificatesRequest.parse(**options)
    lab = call.lab()
    with lab.reading() as records:
        views = search.find_certificates(lab, records, request)
    rows = [
        (
            view["number"],
            view["issued_at"].partition("T")[0],
            view["sample"],
            view["product"],
            view["density_g_ml"],
            view["temperature_c"],
            status_label(view["state"]).lower() + ", simulated" * view["simulated"],
        )
        for view in views
    ]
    headings = ["Number", "Issued", "Sample", "Product", ">g/mL", ">At, °C", "State"]
    empty = Message(
        "No certificates were found. You can issue a certificate for a measured sample.",
        suggest(Operation.ISSUE_CERTIFICATE),
    )
    call.output({"certificates": views}, (lambda: print_table(headings, rows)) if rows else empty)


@certificate.command()
@click.argument("number")
@with_invocation
def show(call: Invocation, number: str) -> None:
    """Show a test certificate and its status.

    If the PDF is missing from the lab folder, the PDF is written again.
    """
    lab = call.lab()
    with lab.reading() as records:
        row = CERTIFICATES.find(records, number)
        path = copies.write_if_missing(lab, records, CERTIFICATES, row)
        view: register.CertificateFileView = {**register.full_view(records, row), "path": path}
        cargoes = quantity_record_names(quantities_using_certificate(records, row))
        notes = reviewer_notes(CERTIFICATES.status(records, row).findings)

    def for_people() -> None:
        _print_certificate(view)
        _print_reviewer_notes(notes)
        print_findings(view["findings"] if view["state"] == "questioned" else ())
        if {finding["strength"] for finding in view["unresolved_findings"]} == {Severity.ASK}:
            action = suggest(Operation.CONFIRM_CERTIFICATE, view["number"])
            echo(Message("If the result is still correct, a reviewer can confirm it.", action))
        if cargoes:
            click.echo(_DEPENDENT_CARGO.format(names=", ".join(cargoes)))

    call.output({**view, "conversions": cargoes}, for_people)


@certificate.command()
@with_invocation
def key(call: Invocation) -> None:
    """Print the public signing certificate, which customers use with --trust."""
    from daq.documents import keys

    pem = keys.public_pem(call.lab())
    call.output({"pem": pem}, pem.rstrip())


@certificate.command()
@click.option(
    "--output",
    type=Path,
    default="checker.html",
    metavar="FILE.html",
    help="The file to write. Default: checker.html.",
)
@click.option(
    "--present-key-only",
    is_flag=True,
    help="Make the checker page accept only the laboratory's current signing key, and not its "
    "earlier keys.",
)
@with_invocation
def checker(call: Invocation, output: Path, present_key_only: bool) -> None:
    """Write a web page with which customers verify signed documents offline."""
    from daq.checker.page import build_checker, is_checker_file
    from daq.spreadsheets.writer import replacing

    if output.suffix.lower() not in (".html", ".htm"):
        raise Refused(
            "The file name {output} must end in .html, so that a browser opens the file.",
            output=output,
        )
    if not output.absolute().parent.is_dir():
        raise Refused(
            "There is no folder {parent}. Create the folder, or choose another folder.",
            parent=output.parent,
        )
    if output.exists() and not (output.is_file() and is_checker_file(output)):
        raise Refused(_FILE_EXISTS, output=output)
    page = build_checker(call.lab(), earlier_keys=not present_key_only)
    with replacing(output) as target:
        target.write(page.html)
    call.output(
        {"path": output, "fingerprints": page.fingerprints},
        f"Wrote {output}. Send this file to each customer through a channel that the customer "
        "trusts. Send a new file whenever the laboratory has a new signing key. "
        "The checker trusts these keys:\n  " + "\n  ".join(page.fingerprints),
    )


@certificate.command()
@click.argument("run")
@click.option(
    "--output",
    type=Path,
    metavar="FILE",
    help="The file to write. Default: calibration-RUN.pdf, in the current folder.",
)
@with_invocation
def calibration(call: Invocation, run: str, output: Path | None) -> None:
    """Write a pycnometer's calibration record, with its plot, as a signed PDF."""
    from daq.documents.calibration_record import calibration_pdf
    from daq.spreadsheets.writer import replacing

    if output and output.exists():
        raise Refused(_FILE_EXISTS, output=output)
    name, pdf = calibration_pdf(call.lab(), run)
    path = output or Path(name)
    with replacing(path) as target:
        target.write(pdf)
    call.output({"path": path}, f"Wrote {path}.")


@certificate.command("calibrations")
@search_option
@click.option(
    "--limit",
    type=click.IntRange(1, 10**6),
    default=50,
    help="The maximum number of calibrations to list. Default: 50.",
)
@with_invocation
def list_calibrations(call: Invocation, q: str, limit: int) -> None:
    """List the pycnometer calibrations that have a calibration record, newest first."""
    lab = call.lab()
    with lab.reading() as records:
        runs = find_calibrations(lab, records, q, limit)
        views = [run_view(records, run, lab.settings) for run in runs]
        rows = [(run.name, run.day, run.equipment.name, run_outcome(records, run)) for run in runs]
    headings = ["Run", "Date", "Pycnometer", "Outcome"]
    empty = "No calibrations were found."
    call.output({"runs": views}, (lambda: print_table(headings, rows)) if rows else empty)
