"""The `certificate` commands, which issue, change and list test certificates."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, get_args

import click

from daq.audit.impact import preview_withdrawal
from daq.cargo.amendment_preview import PreviewWithQuantities, preview_with_quantities
from daq.cargo.conversion_records import quantity_record_name
from daq.cargo.quantity_findings import (
    certificate_view,
    quantities_using_certificate,
    quantity_record_names,
)
from daq.cli import certificate_files
from daq.cli.certificate_display import (
    content_lines,
    print_certificate,
    print_lines,
    print_reviewer_notes,
)
from daq.cli.changes import dry_run_option, output_dry_run
from daq.cli.command import Invocation, echo, with_invocation
from daq.cli.credentials import credentials_if_needed
from daq.cli.display import print_table, printable
from daq.cli.justifications import confirm_in_terminal, prompt_for_justifications
from daq.cli.options import answer_option, reason_option, search_option
from daq.cli.run_report import print_findings
from daq.documents import copies
from daq.documents.certificates import drafts, register, search
from daq.documents.certificates.confirming import CERTIFICATE_CONFIRMER
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.justifications import parse_justifications
from daq.documents.register import DocumentState
from daq.findings.audience import reviewer_notes
from daq.findings.withdrawn_certificates import CERTIFICATE_WITHDRAWN
from daq.lab.errors import Refused
from daq.lab.findings import Severity
from daq.lab.folder import Lab
from daq.lab.labels import status_label
from daq.messages import Message, Operation, sentences, suggest

if TYPE_CHECKING:
    from daq.documents.certificates.issuing import Review

# `issuing` and `keys` are slow to import, so they are imported where used.

_DEPENDENT_CARGO = "These recorded cargo quantities depend on the certificate: {names}."


@click.group()
def certificate() -> None:
    """Issue, amend, confirm and withdraw test certificates.

    --operator names the reviewer. If the laboratory has accounts, these commands need the
    reviewer's password. Without a terminal, the password is read from PYCNOLAB_PASSWORD or standard
    input.
    """


_digest_option = click.option(
    "--digest",
    metavar="DIGEST",
    help="Issue only the draft certificate that you have read. Enter the checksum (digest) that "
    "`certificate preview` printed to identify that draft. If the draft has changed since that "
    "preview, the certificate is not issued.",
)


def _load_preview(lab: Lab, sample: str) -> PreviewWithQuantities:
    with lab.reading() as records:
        return preview_with_quantities(records, sample, lab.settings)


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
    from daq.documents.key_warnings import notes_before_signing

    justifications = parse_justifications(answer_options)
    is_unnamed = not lab.settings.lab.name
    for note in filter(
        None, [drafts.NO_LAB_NAME.text if is_unnamed else None, *notes_before_signing(lab)]
    ):
        click.echo(f"Note: {printable(note)}", err=True)
    if call.interactive:
        draft = _load_preview(lab, sample)
        digest = draft["digest"] if digest is None else digest
        if digest == draft["digest"]:  # otherwise the request is rejected
            _review_draft(draft, action, justifications, is_unnamed=is_unnamed)
    return Review(credentials_if_needed(call, lab)), {"answers": justifications, "digest": digest}


def _review_draft(
    draft: PreviewWithQuantities, action: str, justifications: dict[str, str], *, is_unnamed: bool
) -> None:
    if draft["obstacles"]:
        raise Refused(sentences(*draft["obstacles"]))
    if not (draft["certificate"] and action in (draft["action"], "amend")):
        return
    warnings = [finding for finding in draft["findings"] if finding["strength"] is Severity.ASK]
    if warnings or draft["needs_reviewer"]:
        click.secho("You are authorising this certificate:", bold=True)
        print_lines(content_lines(draft["certificate"]))
    _print_replaced(draft)
    label = "Justification, which is printed on the certificate"
    justifications |= prompt_for_justifications(
        warnings, justifications, label, "Nothing was issued."
    )
    if is_unnamed:
        _confirm_or_cancel("Issue the certificate without the laboratory's name?")


def _print_replaced(draft: PreviewWithQuantities) -> None:
    """Print the replaced certificate's cargo quantities, and any withdrawal not yet shown."""
    if names := ", ".join(draft["conversions"]):
        click.echo(
            f"When the certificate {draft['replaces']} is replaced, these cargo calculations will "
            f"require review, because they use its density: {names}."
        )
    codes = {finding["code"] for finding in draft["findings"]}
    if draft["withdrawal"] and CERTIFICATE_WITHDRAWN not in codes:
        echo(draft["withdrawal"])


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
    call.output(issued, lambda: print_certificate(issued))


@certificate.command()
@click.argument("sample")
@with_invocation
def preview(call: Invocation, sample: str) -> None:
    """Show a sample's draft certificate and its findings. Nothing is stored."""
    draft = _load_preview(call.lab(), sample)

    def for_people() -> None:
        if draft["certificate"]:
            click.secho("Draft", bold=True)
            print_lines(content_lines(draft["certificate"]))
        if draft["replaces"]:
            changes = "; ".join(draft["changes"]) or "none"
            click.echo(f"This certificate would replace {draft['replaces']}. Changes: {changes}.")
        _print_replaced(draft)
        print_reviewer_notes(draft["reviewer_notes"])
        for warning in draft["sample_set_warnings"]:
            echo(warning)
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
    call.output(issued, lambda: print_certificate(issued))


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
    help="Confirm the certificate only with the findings (warnings and errors) that you have "
    "read. Enter their checksum, which `certificate show --json` prints as `findings_digest`. If "
    "the findings have changed since then, the certificate is not confirmed.",
)
@with_invocation
def confirm(call: Invocation, number: str, answers: Sequence[str], digest: str | None) -> None:
    """Make a certificate valid again, by justifying the warnings that arose after its issue.

    No new PDF is issued. A blocking error cannot be justified.
    """
    lab = call.lab()
    row = confirm_in_terminal(call, lab, CERTIFICATE_CONFIRMER, number, answers, digest)
    with lab.reading() as records:
        view = certificate_view(records, row)
    call.output(view, f"{view['number']} was confirmed, and is valid again.")


@certificate.command()
@click.argument("number")
@reason_option
@dry_run_option
@with_invocation
def withdraw(call: Invocation, number: str, reason: str, dry_run: bool) -> None:
    """Withdraw a test certificate, so that it is no longer valid.

    The certificate's number and PDF remain in the records.
    """
    from daq.documents.certificates import issuing

    lab, request = call.lab(), issuing.WithdrawCertificateRequest(reason=reason)
    if dry_run:
        output_dry_run(call, preview_withdrawal(lab, CERTIFICATES, number, request.reason))
        return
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
        print_certificate(view)
        print_reviewer_notes(notes)
        print_findings(view["findings"] if view["state"] == "questioned" else ())
        if {finding["strength"] for finding in view["unresolved_findings"]} == {Severity.ASK}:
            action = suggest(Operation.CONFIRM_CERTIFICATE, view["number"])
            echo(Message("If the result is still correct, a reviewer can confirm it.", action))
        if cargoes:
            click.echo(_DEPENDENT_CARGO.format(names=", ".join(cargoes)))

    call.output({**view, "conversions": cargoes}, for_people)


certificate.add_command(certificate_files.key)
certificate.add_command(certificate_files.checker)
certificate.add_command(certificate_files.calibration)
certificate.add_command(certificate_files.list_calibrations)
