"""Verify a signed PDF, and check that this laboratory issued it and that it is still valid."""

from dataclasses import replace
from typing import NamedTuple

from daq.audit.signed_file import find_issued
from daq.cargo.document_types import REGISTERS
from daq.documents.calibration_status import calibration_record_problems
from daq.documents.key_history import has_current_key, used_fingerprints
from daq.lab.folder import Lab
from daq.messages import Message
from daq.verification.document import VerificationResult, verify_document
from daq.verification.signature import fingerprint, verify_signature
from daq.verification.trust import NOT_CONFIRMED, SignerView
from db.rows import not_none

VERIFICATION_FAILED = "Verification failed. Do not rely on this file."


class OwnDocumentCheck(NamedTuple):
    """The result of checking a PDF against this laboratory's key and registers."""

    document_type: str
    verification: VerificationResult
    problems: list[str]
    confirmation: str | None = None  # what was verified, even if the document is no longer valid


def check_own_document(lab: Lab, pdf: bytes) -> OwnDocumentCheck:
    """Verify a PDF. A document of another laboratory, or one that is not valid, has problems."""
    result = verify_document(pdf)
    kind = result.document_type
    if not (result.ok and result.signer):
        return OwnDocumentCheck(kind, result, [VERIFICATION_FAILED, *result.problems])
    if kind == "calibration":  # the laboratory keeps no register of calibration records
        if not _has_own_signature(lab, pdf):
            problem = (
                "The result in the calibration record agrees with the readings in that record, "
                "but the record was not signed by this laboratory."
            )
            return OwnDocumentCheck(kind, result, [problem])
        confirmation = (
            "This laboratory signed the calibration record, and recalculation from the "
            "readings gives the stated result."
        )
        with lab.reading() as records:
            problems = calibration_record_problems(records, pdf)
        return OwnDocumentCheck(kind, _with_confirmed_signer(result), problems, confirmation)
    with lab.reading() as records:
        issued = find_issued(records, pdf)
    if issued is None:
        problem = (
            "The result in the file agrees with the data in that file, but this laboratory did "
            "not issue it."
        )
        return OwnDocumentCheck(kind, result, [problem])
    number, problems = issued
    confirmation = Message(
        "This laboratory issued {number}. The file has not been changed since it was signed, "
        "and recalculation from the readings gives the stated result.",
        number=number,
    )
    return OwnDocumentCheck(kind, _with_confirmed_signer(result), problems, confirmation)


def _has_own_signature(lab: Lab, pdf: bytes) -> bool:
    signer = verify_signature(pdf).certificate
    with lab.reading() as records:
        return has_current_key(lab, signer) or (
            fingerprint(signer) in used_fingerprints(records, REGISTERS)
        )


def _with_confirmed_signer(result: VerificationResult) -> VerificationResult:
    """Mark the signer as trusted, because a laboratory needs no trust file for its own key."""
    warnings = [warning for warning in result.warnings if warning != NOT_CONFIRMED]
    signer: SignerView = {**not_none(result.signer), "confirmed": True}
    return replace(result, warnings=warnings, signer=signer)
