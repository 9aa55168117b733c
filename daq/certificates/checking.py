"""Checking one certificate with no lab: its signature, its arithmetic and its pages."""

from dataclasses import dataclass

from daq.certificates import evidence, papers, phrases, version_1, version_2
from daq.certificates.evidence import Evidence, attached_to
from daq.certificates.pages import Printed
from daq.certificates.papers import Content, Kind, Verdict
from daq.certificates.trust import NOT_CONFIRMED, Trusted

__all__ = ["CERTIFICATE", "NOT_CONFIRMED", "Checked", "check_pdf"]


@dataclass(frozen=True)
class Checked(Verdict):
    evidence: Evidence | None = None  # none if there is any problem


def check_pdf(pdf: bytes, trusted: Trusted = ()) -> Checked:
    verdict = papers.check(CERTIFICATE, pdf, trusted)
    return Checked(**vars(verdict), evidence=attached_to(pdf) if verdict.ok else None)


def _read(pdf: bytes) -> Content:
    attached = attached_to(pdf)
    stated = attached.statement
    if attached.version == 2:
        return Content(stated, phrases.of_certificate(stated), lambda: version_2.problems(attached))
    printed = Printed(*version_1.printed(stated))
    return Content(stated, printed, lambda: version_1.problems(stated, attached.rows))


CERTIFICATE = Kind(evidence.FILE_NAME, _read)
