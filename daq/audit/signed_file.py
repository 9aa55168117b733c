"""Verify one signed PDF of any type, and look it up in the laboratory's registers."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from daq.cargo.document_types import REGISTERS
from daq.documents import keys
from daq.documents.calibration_status import calibration_record_problems
from daq.documents.register import read_pdf
from daq.lab.errors import EXPECTED_ERRORS
from daq.lab.folder import Lab
from daq.verification.document import VerificationResult, verify_document
from db.records import Records


def check_file(
    file: Path, trust: Path | None, open_lab: Callable[[], Lab] | None
) -> VerificationResult:
    """Verify a file. No lab is needed, but only the issuing lab can warn of its present status."""
    pdf = read_pdf(file)
    result = verify_document(pdf, keys.read_trusted_certificates(trust))
    if open_lab:
        with suppress(*EXPECTED_ERRORS, OSError), open_lab().reading() as records:
            if issued := find_issued(records, pdf):
                result = replace(result, warnings=[*result.warnings, *issued[1]])
            elif result.ok and result.document_type == "calibration":
                problems = calibration_record_problems(records, pdf)
                result = replace(result, warnings=[*result.warnings, *problems])
    return result


def find_issued(records: Records, pdf: bytes) -> tuple[str, list[str]] | None:
    """Return the number of the document with these bytes, and why it is no longer valid."""
    for register in REGISTERS:
        if row := register.find_by_pdf(records, pdf):
            why = register.status(records, row).explanation
            return register.name_of(row), [why] if why else []
    return None
