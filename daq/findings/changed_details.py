"""Findings about a sample's details that were changed after its test certificate was issued."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

from daq.findings.after_issue import IssuedCertificate, amend_or_withdraw, certificate_action
from daq.lab.findings import Finding, Severity, warning_finding
from daq.lab.sample_fields import FIELD_LABELS, PRINTED_FIELDS
from daq.messages import Message, Operation
from daq.methods.errors import OutsideMethod
from daq.samples.combining import combine_runs
from daq.samples.conformity import specification_in
from daq.samples.details import detail_entries_of, details_of
from daq.samples.specs import find_spec
from db.records import Records
from db.schema import CertificateRow, SpecRow


def changed_details_note(records: Records, row: CertificateRow) -> Finding | None:
    """Return a note if the certificate states details that the sample no longer has."""
    if records.revisions_of(row):  # the sample was renamed, which is a blocking error
        return None
    issued, current = details_of(records, row.sample_id, row.id), details_of(records, row.sample_id)
    names = [*(field.name for field in PRINTED_FIELDS), "spec"]
    changed = [name for name in names if getattr(issued, name) != getattr(current, name)]
    if not changed:
        return None
    # The values are omitted, because one of them may be another customer's name.
    fact = Message(
        "These sample details were changed after the certificate was issued: {labels}.",
        labels=", ".join(FIELD_LABELS[name].lower() for name in changed),
    )
    advice = Message(
        "Amend the certificate, so that the certificate states the current details.",
        certificate_action(Operation.AMEND_CERTIFICATE, row),
    )
    return Finding("details-changed", Severity.TELL, fact, advice, internal=True)


def report_changed_details(records: Records, issued: IssuedCertificate) -> Iterator[Finding]:
    """Yield a note if a detail that the certificate states was changed after the issue."""
    if note := changed_details_note(records, issued.row):
        yield note


def check_changed_conformity(records: Records, issued: IssuedCertificate) -> Iterator[Finding]:
    """Warn if the sample now has another specification, which gives another outcome."""
    row = issued.row
    old_name = details_of(records, row.sample_id, before=row.id).spec
    new_name = details_of(records, row.sample_id).spec
    if new_name in (None, old_name) or records.revisions_of(row):
        return
    new_spec = find_spec(records, new_name)
    old_specs = [spec for spec in records.where(SpecRow.name, old_name) if spec.id < row.id]
    old = _verdict(records, issued, old_specs[-1]) if old_specs else None
    new = _verdict(records, issued, new_spec)
    if new in (None, old or "pass"):
        return
    fact = Message(
        "After the certificate was issued, the sample's specification was changed to “{spec}”. The "
        "statement of conformity is now “{new}”. On the certificate, it is “{old}”."
        if old
        else (
            "After the certificate was issued, the sample's specification was changed to "
            "“{spec}”. The statement of conformity is now “{new}”. The certificate has no such "
            "statement."
        ),
        spec=new_name,
        new=new.replace("-", " "),
        old=old and old.replace("-", " "),
    )
    entries = detail_entries_of(records, row.sample_id)
    change_ids = [later.id for earlier, later in pairwise(entries) if later.spec != earlier.spec]
    cause = max(entries[0].id, new_spec.id, *change_ids)
    yield warning_finding("conformity-changed", fact, amend_or_withdraw(row), cause)


def _verdict(records: Records, issued: IssuedCertificate, spec: SpecRow) -> str | None:
    runs = [run for run in issued.runs if run.result]
    with suppress(OutsideMethod):  # the determinations have no temperature in common
        result = combine_runs(records, runs)
        if result.replicates.density_g_ml and (assessment := result.assess(specification_in(spec))):
            return assessment.verdict
    return None
