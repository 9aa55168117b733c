"""Compare the database with signed documents, each of which holds the hash chain's head."""

from collections.abc import Iterator, Sequence
from typing import Any

from daq.documents.register import DocumentRow, Register
from daq.lab.errors import Refused
from daq.verification.attachment import ChainHead, read_attachment
from daq.verification.signature import signature_of
from daq.verification.trust import Trusted, signer_of
from db.records import Head, Records


def check_head(records: Records, head: Head | ChainHead, source: str) -> Iterator[str]:
    """Yield a problem if the chain no longer contains a head that `source` recorded."""
    found = records.hash_at(head.seq)
    if found is None and head.seq:
        yield (
            f"{source} saw {head.seq} records, but the chain ends at {records.head().seq}: "
            "it was shortened, or is an old copy."
        )
    elif head.seq and found != head.hash:
        yield (
            f"{source} saw another chain: a record up to {head.seq} was changed and the chain "
            "rebuilt, or these are another lab's records."
        )


def check_registered(
    register: Register[DocumentRow], records: Records, row: DocumentRow, trusted: Trusted = ()
) -> Iterator[str]:
    """Yield each difference between a document's rows and its stored, signed PDF."""
    name, pdf = register.name_of(row), register.pdf_of(records, row)
    try:
        signature, attachment = signature_of(pdf), read_attachment(pdf)
        lab_name = attachment.content.get("lab", {}).get("name")
        for problem in signer_of(signature, trusted, lab_name).problems if trusted else ():
            raise Refused(problem)
    except Refused as error:
        yield f"{name} is not as it was issued. {error}"
        return
    yield from check_head(records, attachment.chain_head, name)
    pairs = register.recorded_values(records, row, attachment)
    for key, (recorded, signed) in {
        "number": (name, attachment.content["number"]),
        **pairs,
    }.items():
        if recorded != signed:
            yield f"{name} is on record with {key} {recorded}, but its signed PDF has {signed}."


def check_file(
    registers: Sequence[Register[Any]], records: Records, pdf: bytes, file_name: str
) -> Iterator[str]:
    """Compare the chain with a signed document that was kept outside the database."""
    if any(register.find_by_pdf(records, pdf) for register in registers):
        return  # `check_registered` covers it
    try:
        signature_of(pdf)
        attachment = read_attachment(pdf)
    except Refused as error:
        yield f"{file_name} is not as it was issued. {error}"
        return
    yield from check_head(records, attachment.chain_head, file_name)
    for register in registers:
        if register.document_type == attachment.type:
            yield f"{file_name} is a signed {register.noun} that the records do not hold."
