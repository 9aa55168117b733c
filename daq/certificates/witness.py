"""Issued certificates as witnesses: each holds the chain's head as it was, under a signature."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path

from cryptography import x509

from daq.certificates import calibration_record, register
from daq.certificates.evidence import Evidence, attached_to
from daq.certificates.signature import signature_of
from daq.certificates.trust import signer_of
from daq.lab.errors import Refused
from db.records import Head, Records
from db.schema import CertificateRow, SampleRow


def against_head(records: Records, head: Head, witness: str) -> Iterator[str]:
    found = records.hash_at(head.seq)
    if found is None and head.seq:
        yield (
            f"{witness} saw {head.seq} records, but the chain ends at {records.head().seq}: "
            "it was shortened, or is an old copy."
        )
    elif head.seq and found != head.hash:
        yield (
            f"{witness} saw another chain: a record up to {head.seq} was changed and the chain "
            "rebuilt, or these are another lab's records."
        )


def against_record(
    records: Records, row: CertificateRow, trusted: Sequence[x509.Certificate] = ()
) -> Iterator[str]:
    """Where the PDF that the records hold and the records themselves differ."""
    name = register.name_of(row)
    try:
        attached = _signed_evidence(register.pdf_of(records, row), trusted)
    except Refused as error:
        yield f"{name} is not as it was issued. {error}"
        return
    stated, as_issued = attached.statement, records.as_written.get(CertificateRow, row.id)
    yield from against_head(records, attached.head, name)
    pairs: dict[str, tuple[object, object]] = {
        "number": (name, stated["number"]),
        "sample": (records.get(SampleRow, as_issued.sample_id).name, stated["sample"]),
        "product": (row.product, stated["product"]),
        "simulated": (row.simulated, stated["simulated"]),
        "head": (Head(row.head_seq, row.head_hash), attached.head),
        "runs": (
            [run.name for run in register.runs_of(records, row)],
            [each["run"] for each in stated["determinations"]],
        ),
    }
    for key in ("density_20c_g_ml", "density_g_ml", "temperature_c", "expanded_uncertainty_g_ml"):
        signed = stated.get(key)
        pairs[key] = getattr(row, key), signed and Decimal(str(signed))
    for key, (recorded, signed) in pairs.items():
        if recorded != signed:
            yield f"{name} is on record with {key} {recorded}, but its signed PDF has {signed}."


def against_file(records: Records, path: Path) -> Iterator[str]:
    """Hold the chain against a certificate that was kept outside the records."""
    pdf = register.read_pdf(path)
    if register.with_bytes(records, pdf):
        return  # it has been heard as a record
    is_record = calibration_record.CALIBRATION_RECORD.matches(pdf)  # of which no copy is kept
    try:
        signature_of(pdf)
        attached = calibration_record.attached_to(pdf) if is_record else attached_to(pdf)
    except Refused as error:
        yield f"{path.name} is not as it was issued. {error}"
        return
    yield from against_head(records, attached.head, path.name)
    if not is_record:
        yield f"{path.name} is a signed certificate that the records do not hold."


def _signed_evidence(pdf: bytes, trusted: Sequence[x509.Certificate]) -> Evidence:
    signature, attached = signature_of(pdf), attached_to(pdf)
    lab_name = attached.statement.get("lab", {}).get("name")
    for problem in signer_of(signature, trusted, lab_name).problems if trusted else ():
        raise Refused(problem)
    return attached
