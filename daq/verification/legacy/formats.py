"""Select the frozen reader of a legacy document."""

from collections.abc import Iterator, Mapping

from daq.verification.legacy import calibration, certificate, expected_text, pages, report
from daq.verification.legacy.records import Json


def find_value_problems(
    document_type: str, evidence: Json, embedded: Mapping[str, Json]
) -> Iterator[str]:
    """Yield each stated value that does not follow from the evidence."""
    if document_type == "report":
        return report.find_problems(evidence, embedded)
    if document_type == "calibration":
        return calibration.find_problems(evidence)
    return certificate.find_problems(evidence)


def find_page_problems(document_type: str, evidence: Json, pdf: bytes) -> Iterator[str]:
    """Yield each difference between the pages and the evidence."""
    expected = {
        ("certificate", 1): expected_text.certificate_1_text,
        ("certificate", 2): expected_text.certificate_2_text,
        ("calibration", 1): expected_text.calibration_text,
        ("report", 1): expected_text.report_text,
    }[document_type, evidence["version"]]
    return pages.find_problems(pdf, expected(evidence))
