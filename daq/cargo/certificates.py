"""A cargo's product and density from a certificate: one of this lab's, or a PDF."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from cryptography import x509

from daq.cargo.contents import Contents, Origin, measured
from daq.documents import chain_anchors
from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.certificates.schema import Statement
from daq.lab.errors import Refused
from daq.lab.findings import without_advice
from daq.methods.certified import cargo_density, certified_density
from daq.methods.density import unusual
from daq.verification.document import verify_document
from daq.verification.trust import NOT_CONFIRMED
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow

_MAY_BE_WITHDRAWN = "A PDF cannot tell whether it has since been withdrawn; its lab can."


def stated_contents(stated: Statement, doubts: Sequence[str] | None = None) -> Contents:
    """`doubts` are those that the lab has now. Without them, those that the certificate states."""
    if doubts is None and "answers" in stated:
        doubts = [
            f"{each['finding']} Answered at issue: {each['answer']}" for each in stated["answers"]
        ]
    elif doubts is None:  # release 1.0.0 asked nothing
        doubts = unusual(stated["product"], float(certified_density(stated)[0]))
    warnings = [
        *doubts,
        *["SIMULATED: the density comes from simulated readings."] * stated["simulated"],
        *["The certificate's traceability is not established."] * (not stated["traceable"]),
        *(f"Deviation in {text}" for text in stated["deviations"]),
    ]
    return measured(
        stated["product"],
        cargo_density(stated),
        Origin(
            stated["number"],
            stated["sample"],
            tuple(warnings),
            Decimal(stated["expanded_uncertainty_g_ml"]),
            stated["simulated"],
        ),
    )


def recorded_contents(
    records: Records, row: CertificateRow, trusted: Sequence[x509.Certificate]
) -> Contents:
    state, why, findings = CERTIFICATES.status(records, row)
    if state not in ("valid", "questioned"):
        raise Refused(not_none(why))
    for problem in chain_anchors.check_registered(CERTIFICATES, records, row, trusted):
        raise Refused("{problem} Run `pycnolab verify`.", problem=problem)
    questioned = [f"Certificate {CERTIFICATES.name_of(row)} is QUESTIONED."] * (
        state == "questioned"
    )
    doubts = [each.fact for each in without_advice(findings) if each.needs_attention]
    found = stated_contents(register.statement_of(records, row), [*questioned, *doubts])
    return replace(found, origin=replace(found.origin, certificate_id=row.id))


def pdf_contents(pdf: bytes, trusted: Sequence[x509.Certificate]) -> Contents:
    checked = verify_document(pdf, trusted, "certificate")
    if not checked.ok:
        raise Refused(f"The certificate does not verify. {checked.problems[0]}")
    found = stated_contents(checked.content)
    doubts = (*[NOT_CONFIRMED] * (not checked.confirmed), _MAY_BE_WITHDRAWN)
    origin = replace(found.origin, warnings=(*found.origin.warnings, *doubts), pdf=pdf)
    return replace(found, origin=origin)
