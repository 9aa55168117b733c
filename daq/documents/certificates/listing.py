"""The customer and the statement of conformity of issued test certificates, for lists."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from daq.documents.certificates.register import CERTIFICATES, CertificateSummary, content_of
from daq.findings.derived_index import DerivedIndex
from daq.findings.index_table import IndexEntry, IndexValue
from daq.lab.folder import Lab
from daq.verification.attachment import UnreadableEvidence
from db.records import Records
from db.schema import CertificateRow


class PrintedFacts(NamedTuple):
    """What a test certificate prints. `conformity` is None if there was no specification."""

    customer: str | None = None
    conformity: str | None = None


def printed_facts(
    lab: Lab, records: Records, summaries: Sequence[CertificateSummary]
) -> dict[str, PrintedFacts]:
    """Return the facts by certificate number. They are cached, because reading a PDF is slow."""
    ids = {view["number"]: CERTIFICATES.find(records, view["number"]).id for view in summaries}
    values = DerivedIndex(lab, "certificate-facts", _read_facts).values(records, [*ids.values()])
    return {
        number: PrintedFacts(*json.loads(values[row_id].text or ""))
        for number, row_id in ids.items()
    }


def _read_facts(records: Records, row_id: int) -> IndexEntry:
    try:
        content = content_of(records, records.get(CertificateRow, row_id))
    except UnreadableEvidence:  # `verify` reports the damage
        facts = PrintedFacts()
    else:
        conformity = content.get("conformity")
        verdict = conformity["verdict"] if conformity else None
        facts = PrintedFacts(content["details"].get("customer"), verdict)
    return IndexEntry(row_id, IndexValue("", json.dumps(facts)), set())  # a PDF never changes
