"""Compare the database with signed documents, each of which holds the hash chain's head."""

from collections.abc import Iterator, Sequence
from typing import Any

from daq.documents.register import DocumentRow, Register
from daq.lab.errors import Refused
from daq.messages import Message, sentences
from daq.verification.attachment import ChainHead, read_attachment
from daq.verification.signature import verify_signature
from daq.verification.trust import TrustedCertificates, evaluate_trust
from db.records import LedgerHead, Records


def check_head(records: Records, head: LedgerHead | ChainHead, source: str) -> Iterator[str]:
    """Yield a problem if the chain no longer contains a head that `source` recorded."""
    stored_hash = records.hash_at(head.seq)
    if stored_hash is None and head.seq:
        yield Message(
            "{source} was made when the database had {count} records, but the database now "
            "ends at record {last}. Records were deleted, or this database is an old copy.",
            source=source,
            count=head.seq,
            last=records.head().seq,
        )
    elif head.seq and stored_hash != head.hash:
        yield Message(
            "{source} does not match this database. One of the first {last} records in the "
            "database was changed, or the database belongs to another laboratory.",
            source=source,
            last=head.seq,
        )


def _altered_document_message(name: str, error: Refused) -> Message:
    return sentences(
        Message("The stored document {name} differs from the document that was issued.", name=name),
        str(error),
    )


def check_registered(
    register: Register[DocumentRow],
    records: Records,
    row: DocumentRow,
    trusted: TrustedCertificates = (),
) -> Iterator[str]:
    """Yield each difference between a document's rows and its stored, signed PDF."""
    name, pdf = register.name_of(row), register.pdf_of(records, row)
    try:
        signature, attachment = verify_signature(pdf), read_attachment(pdf)
        lab_name = attachment.content.get("lab", {}).get("name")
        for problem in evaluate_trust(signature, trusted, lab_name).problems if trusted else ():
            raise Refused(problem)
    except Refused as error:
        yield _altered_document_message(name, error)
        return
    yield from check_head(records, attachment.chain_head, name)
    pairs = {"number": (name, attachment.content["number"])}
    pairs |= register.recorded_values(records, row, attachment)
    for key, (recorded, signed) in pairs.items():
        if recorded != signed:
            yield Message(
                "The database and the signed PDF of {name} disagree. The value '{key}' is "
                "{recorded} in the database, but {signed} in the PDF.",
                name=name,
                key=key,
                recorded=recorded,
                signed=signed,
            )


def check_file(
    registers: Sequence[Register[Any]], records: Records, pdf: bytes, file_name: str
) -> Iterator[str]:
    """Compare the chain with a signed document that was kept outside the database."""
    if any(register.find_by_pdf(records, pdf) for register in registers):
        return  # `check_registered` covers it
    try:
        verify_signature(pdf)
        attachment = read_attachment(pdf)
    except Refused as error:
        yield _altered_document_message(file_name, error)
        return
    yield from check_head(records, attachment.chain_head, file_name)
    for register in registers:
        if register.document_type == attachment.type:
            yield Message(
                "{file_name} is a signed {noun} that is not in the database.",
                file_name=file_name,
                noun=register.noun,
            )
