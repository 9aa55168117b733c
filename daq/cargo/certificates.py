"""Take a cargo's product and density from a test certificate, either recorded or a PDF."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from cryptography import x509

from daq.cargo.contents import ContentsOrigin, TankContents, measured_contents
from daq.documents import chain_anchors
from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.certificates.schema import CertificateContent
from daq.lab.errors import Refused
from daq.lab.findings import without_advice
from daq.messages import Message, Operation, suggest
from daq.methods.certificate_density import cargo_density, certified_density, printed_densities
from daq.methods.density import unusual_density_warnings
from daq.verification.document import verify_document
from daq.verification.trust import NOT_CONFIRMED
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow

_MAY_BE_WITHDRAWN = (
    "A PDF does not show whether the certificate has since been withdrawn. "
    "Ask the issuing laboratory."
)


def stated_contents(
    stated: CertificateContent, findings: Sequence[str] | None = None
) -> TankContents:
    """Return the contents that a test certificate states.

    `findings` are the laboratory's current findings. If they are not known, the findings on the
    certificate are used.
    """
    if findings is None and "answers" in stated:
        template = "{finding} Justification at issue: {answer}"
        findings = [
            Message(template, finding=entry["finding"], answer=entry["answer"])
            for entry in stated["answers"]
        ]
    elif findings is None:  # the certificates of release 1.0.0 list no findings
        findings = unusual_density_warnings(stated["product"], float(certified_density(stated)[0]))
    warnings = [
        *findings,
        *["SIMULATED: the density comes from simulated readings."] * stated["simulated"],
        *[
            "The test certificate does not establish the traceability of the density to "
            "measurement standards."
        ]
        * (not stated["traceable"]),
        *(f"Deviation from the method: {text}" for text in stated["deviations"]),
    ]
    return measured_contents(
        stated["product"],
        cargo_density(stated),
        ContentsOrigin(
            stated["number"],
            stated["sample"],
            tuple(warnings),
            Decimal(stated["expanded_uncertainty_g_ml"]),
            stated["simulated"],
            tank=stated["details"].get("tank"),
            tested_on=max(run["date"] for run in stated["determinations"]),
            density_g_ml=Decimal(certified_density(stated)[0]),
            printed_densities=printed_densities(stated),
        ),
    )


def recorded_contents(
    records: Records, row: CertificateRow, trusted: Sequence[x509.Certificate]
) -> TankContents:
    """Return the contents of a recorded certificate, which must be usable and must verify."""
    contents = current_contents(records, row)
    for problem in chain_anchors.check_registered(CERTIFICATES, records, row, trusted):
        raise Refused(
            "{problem} Verify the laboratory database.",
            suggest(Operation.VERIFY_LAB),
            problem=problem,
        )
    return contents


def current_contents(records: Records, row: CertificateRow) -> TankContents:
    """Return the contents of a usable certificate, with the warnings that apply to it now."""
    return records.cached((current_contents, row), lambda: _derive_contents(records, row))


def _derive_contents(records: Records, row: CertificateRow) -> TankContents:
    state, why, findings = CERTIFICATES.status(records, row)
    if state not in ("valid", "questioned"):
        raise Refused(not_none(why))
    review = Message(
        "The test certificate {number} requires review by the laboratory.",
        number=CERTIFICATES.name_of(row),
    )
    questioned = [review] if state == "questioned" else []
    facts = [finding.fact for finding in without_advice(findings) if finding.needs_attention]
    contents = stated_contents(register.content_of(records, row), [*questioned, *facts])
    return replace(contents, origin=replace(contents.origin, certificate_id=row.id))


def pdf_contents(pdf: bytes, trusted: Sequence[x509.Certificate]) -> TankContents:
    """Verify a test certificate's PDF, and return the contents that it states."""
    verification = verify_document(pdf, trusted, "certificate")
    if not verification.ok:
        raise Refused(
            "The test certificate failed verification. {problem}", problem=verification.problems[0]
        )
    contents = stated_contents(verification.content)
    warnings = (*[NOT_CONFIRMED] * (not verification.confirmed), _MAY_BE_WITHDRAWN)
    origin = replace(contents.origin, warnings=(*contents.origin.warnings, *warnings), pdf=pdf)
    return replace(contents, origin=origin)
