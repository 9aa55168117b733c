"""Checking one signed PDF, whichever kind of paper it is."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from daq.cargo.records import name_of
from daq.certificates import keys, papers, register
from daq.certificates.calibration_record import CALIBRATION_RECORD
from daq.certificates.checking import CERTIFICATE
from daq.lab.errors import EXPECTED_ERRORS
from daq.lab.folder import Lab
from daq.quantity import register as reports
from daq.quantity.paper import QUANTITY_REPORT
from db.records import Records

KINDS = {"certificate": CERTIFICATE, "calibration": CALIBRATION_RECORD, "report": QUANTITY_REPORT}


def check_file(
    file: Path, trust: Path | None, open_lab: Callable[[], Lab] | None
) -> tuple[str, papers.Verdict]:
    """Its kind and the verdict. No lab is needed, but the issuer knows whether it still stands."""
    pdf = register.read_pdf(file)
    kind = kind_of(pdf)
    verdict = papers.check(KINDS[kind], pdf, keys.trusted_in(trust))
    if open_lab:
        with suppress(*EXPECTED_ERRORS, OSError), open_lab().reading() as records:
            if issued := on_record(records, pdf):
                verdict = replace(verdict, warnings=[*verdict.warnings, *issued[1]])
    return kind, verdict


def kind_of(pdf: bytes) -> str:
    return next((name for name, each in KINDS.items() if each.matches(pdf)), "certificate")


def on_record(records: Records, pdf: bytes) -> tuple[str, list[str]] | None:
    """Its number, and why it no longer stands."""
    if row := register.with_bytes(records, pdf):
        why_not = register.standing(records, row).why
        return register.name_of(row), [why_not] if why_not else []
    if report := reports.with_bytes(records, pdf):
        now = reports.summary(records, report)
        return name_of(report), [e["message"] for e in now["findings"] if now["state"] != "valid"]
    return None
