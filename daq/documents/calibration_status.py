"""Compare a signed calibration record with the laboratory's current records."""

from daq.engine.search import find_run
from daq.messages import Message
from daq.runs.validity import invalidation_reason
from daq.verification.attachment import read_attachment
from db.records import Records


def calibration_record_problems(records: Records, pdf: bytes) -> list[str]:
    """Return why a verified calibration record is no longer valid.

    Calibration records have no register. A record that was printed from other records, such as
    those of another laboratory, has no problems here.
    """
    attachment = read_attachment(pdf, "calibration")
    head = attachment.chain_head
    if records.hash_at(head.seq) != head.hash:
        return []
    run = find_run(records, attachment.content["run"])
    if reason := invalidation_reason(records, run):
        return [Message("Withdrawn: the calibration is no longer valid ({reason}).", reason=reason)]
    if run.finished_result.id > head.seq:
        corrected = Message(
            "Superseded: the calibration {run} was recalculated after this record was printed. "
            "Print a new calibration record.",
            run=run.name,
        )
        return [corrected]
    return []
