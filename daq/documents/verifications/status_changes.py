"""Keep a method verification report under review after a change that no reviewer authorised."""

from collections.abc import Collection

from daq.documents.guard import Guard
from daq.documents.verifications.register import VERIFICATIONS, changed_results
from daq.lab.findings import Finding
from db.ledger import Ledger
from db.records import Records
from db.schema import MethodVerificationRow, MethodVerificationWarningRow


class _VerificationGuard(Guard[MethodVerificationRow]):
    register = VERIFICATIONS

    def candidate_ids(self, records: Records, sample_ids: Collection[int]) -> list[int]:
        column = MethodVerificationRow.sample_id
        return [row.id for one in sample_ids for row in records.where(column, one)]

    def unresolved_findings(self, records: Records, row: MethodVerificationRow) -> list[Finding]:
        return list(changed_results(records, row))

    def store_pending(self, ledger: Ledger, row: MethodVerificationRow, warning: Finding) -> None:
        ledger.add(MethodVerificationWarningRow(verification_id=row.id, finding=warning.fact))


VERIFICATION_GUARD = _VerificationGuard()
