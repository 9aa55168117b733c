"""What has come to light about recorded conversions since they were made."""

from daq.cargo.records import Weight, determinations_of, name_of, resting_on
from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES
from daq.engine.search import load_run
from daq.findings.findings import findings_about
from daq.lab.findings import Finding, stop
from db.records import Records
from db.schema import CertificateRow, ConversionRow

_RECALCULATE = (
    "Calculate the quantity again from the sample's current result or a valid test certificate. "
    "If a quantity report was issued, withdraw that report."
)


class WithConversions(register.CertificateView):
    """`conversions` are the recorded weights that rest on it, quantity reports among them."""

    conversions: list[str]


def doubts_about(records: Records, row: ConversionRow) -> list[Finding]:
    """Every `ask` and `stop` against the density that it used, answered or not."""
    found: list[Finding] = []
    certificates = [records.get(CertificateRow, row.certificate_id)] if row.certificate_id else []
    for used in determinations_of(records, row):
        run = load_run(records, used.run_id)
        found += findings_about(records, run)
        if run.exclusion or run.result != used:
            fact = f"{run.name} has since been left out or corrected."
            found.append(stop("corrected-since", fact, _RECALCULATE))
        certificates += register.resting_on(records, used.id)[-1:]
    found += (each for one in certificates for each in against_certificate(records, one))
    return [each for each in found if each.needs_attention]


def against_certificate(records: Records, row: CertificateRow) -> list[Finding]:
    state, why, findings = CERTIFICATES.status(records, row)
    found = [each for each in findings if each.needs_attention]
    if why and state in ("withdrawn", "superseded"):
        found.append(stop(state, why, _RECALCULATE))
    return found


def on_certificate(records: Records, row: CertificateRow) -> list[Weight]:
    used = (each.id for each in register.determinations_of(records, row))
    return resting_on(records, used, [row.id])


def certificate_view(records: Records, row: CertificateRow) -> WithConversions:
    return {**register.view(records, row), "conversions": named(on_certificate(records, row))}


def named(rows: list[Weight]) -> list[str]:
    return [name_of(row) for row in rows]
