"""The to-do items about signed documents and the signing key."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from daq.cargo.document_types import REGISTERS
from daq.cargo.quantity_findings import quantities_using_certificate, quantity_record_names
from daq.documents.certificates.register import (
    CERTIFICATES,
    NEEDING_ATTENTION,
    certificates_with_later_details,
)
from daq.documents.status_index import StatusIndex
from daq.findings.changed_details import changed_details_note
from daq.findings.derived_index import Progress
from daq.lab.folder import Lab
from daq.messages import Message, Operation, sentences, suggest
from daq.todo.items import TodoItem, item_from_template, item_with_message
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow

_AMENDMENT_PERIOD = timedelta(days=90)  # how long an item stays on the list


def document_items(
    lab: Lab, records: Records, limit_s: float, progress: Progress | None
) -> Iterator[TodoItem]:
    """Yield the certificates and the reports that require review or are on hold."""
    found = {
        documents: StatusIndex(lab, documents).find(
            records,
            NEEDING_ATTENTION,
            limit_s=limit_s,
            progress=progress if documents is CERTIFICATES else None,
        )
        for documents in REGISTERS
    }
    if unknown_count := sum(one.unknown_count for one in found.values()):
        message = Message(
            "The status of the signed documents is being checked, so this list may be "
            "incomplete. Documents still to check: {count}.",
            count=unknown_count,
        )
        action = suggest(Operation.LIST_CERTIFICATES)
        yield {**item_with_message("certificate", None, message, action), "urgent": False}
    for documents, result in found.items():
        for row, status in result.documents:
            name, text = documents.name_of(row), not_none(status.explanation)
            if documents is CERTIFICATES:
                text = _with_cargoes(records, row, text)
            if documents.attention_template:
                text = Message(documents.attention_template, name=name, why=text)
            about = documents.document_type.replace("_", "-")
            yield item_with_message(about, name, text, suggest(documents.show_operation, name))


def _with_cargoes(records: Records, row: CertificateRow, explanation: str) -> str:
    if cargoes := ", ".join(quantity_record_names(quantities_using_certificate(records, row))):
        affected = Message(
            "These recorded cargo quantities depend on the certificate: {cargoes}.", cargoes=cargoes
        )
        return sentences(explanation, affected)
    return explanation


def amendment_items(records: Records) -> Iterator[TodoItem]:
    """Yield the certificates that state sample details which were changed recently."""
    for row in certificates_with_later_details(records, datetime.now(UTC) - _AMENDMENT_PERIOD):
        if note := changed_details_note(records, row):
            yield item_from_template(
                "certificate",
                CERTIFICATES.name_of(row),
                "Amend the test certificate {name}. {fact}",
                Operation.AMEND_CERTIFICATE,
                fact=note.fact,
            )


def signing_key_items(lab: Lab) -> Iterator[TodoItem]:
    """Yield the warnings about the laboratory's own signing key."""
    if not lab.settings.certificates.key:  # a generated key never expires
        return
    from daq.documents.key_warnings import key_warnings  # cryptography is slow to import

    for warning in key_warnings(lab):
        item = item_with_message("key", None, warning.text, suggest(Operation.EXPORT_PUBLIC_KEY))
        yield {**item, "urgent": warning.blocks_signing}
