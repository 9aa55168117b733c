"""Issuing, amending and withdrawing. A number and its PDF are stored together, or neither is."""

from dataclasses import dataclass
from decimal import Decimal

from daq import __version__
from daq.certificates import copies, drafts, evidence, keys, register, signature
from daq.certificates.checking import content_problems
from daq.certificates.drafts import Draft
from daq.certificates.evidence import Evidence
from daq.certificates.stated import Authorised, Replaces, Statement
from daq.certificates.typeset import letterhead, typeset
from daq.lab import text
from daq.lab.errors import Conflict, NotAllowed, Refused
from daq.lab.folder import Lab
from daq.people import accounts
from daq.people.accounts import Account, Credentials, Role
from db.errors import StoreError
from db.ledger import Ledger
from db.records import Records
from db.rows import present
from db.schema import CertificateRow, CertificateSourceRow, CertificateWithdrawalRow, SampleRow


@dataclass(frozen=True)
class _Order:
    sample: str
    reviewer: Account | None
    reviewed: str | None
    amends: CertificateRow | None = None
    reason: str | None = None


def issue(
    lab: Lab, sample: str, by: Credentials | None = None, *, reviewed: str | None = None
) -> register.FiledView:
    """`by` is needed once there are accounts. `reviewed` is the digest of the preview seen."""
    return _issue(lab, _Order(sample, _reviewer(lab, by), reviewed))


def amend(
    lab: Lab, name: str, reason: str, by: Credentials | None = None, *, reviewed: str | None = None
) -> register.FiledView:
    """Issue a new certificate, from the records as they are now, in place of this one."""
    reason = text.line(reason, "The reason")
    with lab.reading() as records:
        old = register.find(records, name)
        sample = records.get(SampleRow, old.sample_id).name
    return _issue(lab, _Order(sample, _reviewer(lab, by), reviewed, old, reason))


def withdraw(lab: Lab, name: str, reason: str, by: Credentials | None = None) -> register.Summary:
    reason = text.line(reason, "The reason")
    reviewer = _reviewer(lab, by)
    with lab.used_by(reviewer.name if reviewer else lab.operator).writing() as ledger:
        _require_authority(ledger, reviewer)
        row = register.find(ledger, name)
        state, why = register.standing(ledger, row)
        if state in ("withdrawn", "superseded"):
            raise Conflict(why)
        ledger.add(CertificateWithdrawalRow(certificate_id=row.id, reason=reason))
        return register.summary(ledger, row)


def _reviewer(lab: Lab, by: Credentials | None) -> Account | None:
    return accounts.authenticate(lab, by, Role.REVIEWER) if by else None


def _require_authority(records: Records, reviewer: Account | None) -> None:
    if reviewer:
        accounts.require_current(records, reviewer)
    elif accounts.has_accounts(records):
        raise NotAllowed("This lab has accounts, so this needs a reviewer's name and password.")


def _issue(lab: Lab, order: _Order) -> register.FiledView:
    with lab.reading() as records:
        _cleared(records, order)  # and GTC is loaded now, not while others wait for the lock
    key = keys.signing_key(lab)
    with lab.used_by(order.reviewer.name if order.reviewer else lab.operator).writing() as ledger:
        row = _store(lab, ledger, order, key)
        issued = register.view(ledger, row)
    try:
        copies.write_missing(lab)
    except OSError as error:
        raise StoreError(
            f"{issued['number']} is issued and on record, but certificates/ could not be written "
            f"({error}). Mend that, then run `pycnolab certificate show {issued['number']}`."
        ) from error
    return {**issued, "path": copies.path_for(lab, issued["number"])}


def _cleared(records: Records, order: _Order) -> Draft:
    _require_authority(records, order.reviewer)
    found = drafts.draft(records, order.sample)
    if order.amends and found.previous and found.previous.id != order.amends.id:
        raise Conflict(
            f"{register.name_of(order.amends)} has been replaced. "
            f"Amend {register.name_of(found.previous)} instead."
        )
    if found.previous and found.is_amendment and not order.amends:
        name = register.name_of(found.previous)
        raise Conflict(
            f"Sample {order.sample} already has the certificate {name}. "
            f"To replace it: `pycnolab certificate amend {name} --reason TEXT`."
        )
    if found.obstacles:
        raise Refused(" ".join(found.obstacles))
    if order.reviewed not in (None, found.digest):
        raise Conflict(f"Sample {order.sample} has changed since it was reviewed. Look again.")
    return found


def _store(lab: Lab, ledger: Ledger, order: _Order, key: keys.SigningKey) -> CertificateRow:
    found = _cleared(ledger, order)
    sample, drafted = found.sample, present(found.statement)
    number, head = ledger.next_number(CertificateRow), ledger.head()
    name = register.name_for(number)
    if (witness := copies.path_for(lab, name)).exists():
        raise StoreError(
            f"{witness} exists, but the records do not hold it, so they have been shortened or "
            "are an old copy. No number is given twice. Run `pycnolab verify`."
        )
    reason = order.reason or (found.withdrawal.reason if found.withdrawal else None)
    stated: Statement = {
        "number": name,
        "issued_at": ledger.now.isoformat(timespec="seconds"),
        "lab": letterhead(lab),
        **drafted,
        "replaces": _replaces(ledger, found, reason),
        "authorised": _authorised(lab, ledger, order.reviewer, drafted["analysts"]),
        "signer_fingerprint": keys.fingerprint(key.chain[0]),
        "software": __version__,
    }
    attached = Evidence(stated, head, evidence.rows_behind(ledger, sample.record))
    pdf = typeset(lab, "certificate", stated, {evidence.FILE_NAME: attached.as_text()}, ledger.now)
    if problems := content_problems(pdf):
        raise StoreError(
            f"Nothing was issued, because the certificate would not verify: {problems[0]} "
            "Run `pycnolab verify`."
        )
    pdf = signature.sign(pdf, key, ledger.operator, stated["authorised"]["meaning"])
    row = CertificateRow(
        number=number,
        sample_id=sample.record.id,
        product=sample.product,
        density_20c_g_ml=sample.reported_g_ml,
        expanded_uncertainty_g_ml=Decimal(stated["expanded_uncertainty_g_ml"]),
        simulated=stated["simulated"],
        reviewer_id=order.reviewer.id if order.reviewer else None,
        supersedes_id=found.previous.id if found.previous else None,
        amendment_reason=reason,
        head_seq=head.seq,
        head_hash=head.hash,
        file_id=ledger.keep_file(f"{name}.pdf", pdf),
        method=stated["methods"]["uncertainty"],
        software=__version__,
    )
    row = ledger.add(row)
    for run in sample.counted:
        ledger.add(CertificateSourceRow(certificate_id=row.id, determination_id=run.found.id))
    return row


def _replaces(records: Records, found: Draft, reason: str | None) -> Replaces | None:
    if found.previous is None:
        return None
    return {
        "number": register.name_of(found.previous),
        "reason": reason,
        "changes": drafts.changes(records, found),
    }


def _authorised(
    lab: Lab, ledger: Ledger, reviewer: Account | None, analysts: list[str]
) -> Authorised:
    """Name, time and meaning make a signature (21 CFR 11.50); the time is that of issue."""
    second_review = reviewer is not None and not any(
        accounts.same_person(reviewer.name, analyst) for analyst in analysts
    )
    if reviewer and not second_review and lab.settings.certificates.second_review:
        raise NotAllowed(
            f"{reviewer.name} worked on this sample, so another reviewer must issue it. A lab "
            "of one can set `second_review = false` under [certificates] in lab.toml."
        )
    return {
        "name": ledger.operator,
        "meaning": "Reviewed and authorised for issue" if second_review else "Authorised for issue",
        "second_review": second_review,
    }
