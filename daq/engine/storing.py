"""Store a bench record directly, unless the record could make a signed document valid again."""

from collections.abc import Callable

from daq.accounts.accounts import has_accounts
from daq.lab.folder import Lab
from daq.runs.run import Run
from db.ledger import Ledger
from db.schema import CertificateRow, SampleDetailsRow

# Stores a change after examining the documents that it affects. See `audit/bench_steps.py`.
StoreAsChange = Callable[[Lab, Callable[[Ledger], list[Run] | None]], None]


def store_bench_record(
    lab: Lab,
    run: Run,
    add_records: Callable[[Ledger], Run],
    store_as_change: StoreAsChange | None,
    *,
    alters_result: bool = False,
) -> Run:
    """Store what `add_records` adds to a run, and return the run afterwards.

    A new measurement can remove a finding only from the certificate of its own sample, or from a
    quantity report that uses its sample set. A record that `alters_result` of a finished run, such
    as a check liquid's, can affect any document.
    """
    with lab.writing() as ledger:
        details = ledger.latest(SampleDetailsRow.sample_id, run.record.sample_id)
        is_retest = ledger.latest(CertificateRow.sample_id, run.record.sample_id) is not None
        may_remove_finding = is_retest or alters_result or (details and details.set)
        if not (store_as_change and may_remove_finding and has_accounts(ledger)):
            return add_records(ledger)

    def change(ledger: Ledger) -> list[Run] | None:
        changed = add_records(ledger)
        return [changed] if run.result or changed.result else None

    store_as_change(lab, change)
    with lab.reading() as records:
        return run.load(records, run.id)
