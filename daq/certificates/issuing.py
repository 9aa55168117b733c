"""Issuing, amending and withdrawing. A number and its PDF are stored together, or neither is."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal

from daq import __version__
from daq.certificates import copies, drafts, evidence, keys, papers, qr, register
from daq.certificates.checking import CERTIFICATE
from daq.certificates.drafts import Draft
from daq.certificates.evidence import Evidence
from daq.certificates.stated import Authorised, Replaces, Statement
from daq.certificates.typeset import typeset
from daq.lab import live, text
from daq.lab.errors import Conflict, NotAllowed, Refused
from daq.lab.findings import Doubted, Finding, Strength, merged
from daq.lab.folder import CERTIFICATES, Lab
from daq.people import accounts
from daq.people.accounts import Account, Credentials
from db.errors import StoreError
from db.ledger import Ledger
from db.records import Head, Records
from db.rows import present
from db.schema import (
    AnswerRow,
    CertificateRow,
    CertificateSourceRow,
    CertificateWithdrawalRow,
    SampleRow,
)

_MOST_TRIES = 50  # a try is lost only to another issuer, or to a change in the sample's records


@dataclass(frozen=True)
class Review:
    """What the reviewer brings. `by` is needed once there are accounts."""

    by: Credentials | None = None
    digest: str | None = None  # of the preview that they saw
    answers: Mapping[str, str] = field(default_factory=dict)  # by the code of the finding
    may_be_resent: bool = False  # by a program that never saw the answer


@dataclass(frozen=True)
class _Order:
    sample: str
    review: Review
    reviewer: Account | None
    amends: CertificateRow | None = None
    reason: str | None = None


@dataclass(frozen=True)
class _Composed:
    number: int
    draft: Draft
    answered: dict[Finding, str]
    attached: Evidence


def issue(lab: Lab, sample: str, review: Review | None = None) -> register.FiledView:
    review = review or Review()
    return _issue(lab, _Order(sample, review, accounts.reviewer(lab, review.by)))


def amend(lab: Lab, name: str, reason: str, review: Review) -> register.FiledView:
    """Issue a new certificate, from the records as they are now, in place of this one."""
    reason = text.line(reason, "The reason")
    with lab.reading() as records:
        old = register.find(records, name)
        sample = records.get(SampleRow, old.sample_id).name
    return _issue(lab, _Order(sample, review, accounts.reviewer(lab, review.by), old, reason))


def withdraw(lab: Lab, name: str, reason: str, by: Credentials | None = None) -> CertificateRow:
    reason = text.line(reason, "The reason")
    with accounts.authorised(lab, accounts.reviewer(lab, by)) as ledger:
        row = register.find(ledger, name)
        standing = register.standing(ledger, row)
        if standing.state in ("withdrawn", "superseded"):
            raise Conflict(standing.why)
        ledger.add(CertificateWithdrawalRow(certificate_id=row.id, reason=reason))
        return row


def _issue(lab: Lab, order: _Order) -> register.FiledView:
    """The PDF is made and signed with no lock, and stored only if its number is still the next and
    its records have not changed. Otherwise it is dropped, unseen by anyone, and made again.
    """
    live.require_live(lab, CERTIFICATES)
    with lab.reading() as records:
        accounts.require_authority(records, order.reviewer)
        _cleared(lab, records, order)  # a refusal makes no key
    key = keys.signing_key(lab)
    for _ in range(_MOST_TRIES):
        now = datetime.now(UTC)
        with lab.reading() as records:
            attached = _composed(lab, records, order, key, now).attached
        stated = attached.statement
        files = {evidence.FILE_NAME: attached.as_text(), qr.FILE_NAME: qr.of_certificate(stated)}
        pdf = typeset(lab, "certificate", stated, files, now)
        by = stated["authorised"]
        pdf = papers.signed(lab, CERTIFICATE, pdf, key, by["name"], by["meaning"])
        with accounts.authorised(lab, order.reviewer) as ledger:
            again = _composed(lab, ledger, order, key, now)
            if (again.attached.statement, again.attached.rows) == (stated, attached.rows):
                _require_unused(lab, stated["number"])
                issued = register.view(ledger, _store(ledger, order, again, attached.head, pdf))
                break
    else:
        raise Conflict("The records kept changing while it was signed. Nothing was issued.")
    try:
        copies.write_missing(lab)
    except OSError as error:
        raise StoreError(
            f"{issued['number']} is issued and on record, but certificates/ could not be written "
            f"({error}). Mend that, then run `pycnolab certificate show {issued['number']}`."
        ) from error
    return {**issued, "path": copies.path_for(lab, issued["number"])}


def _cleared(lab: Lab, records: Records, order: _Order) -> Draft:
    found = drafts.draft(records, order.sample, lab.settings)
    if order.amends and found.previous and found.previous.id != order.amends.id:
        raise Conflict(
            f"{register.name_of(order.amends)} has been replaced. "
            f"Amend {register.name_of(found.previous)} instead."
        )
    if found.previous and found.is_amendment and not order.amends:
        name = register.name_of(found.previous)
        reused = (each.text for each in merged(found.findings) if each.code == "name-used-again")
        advice = (
            " ".join(reused) or f"To replace it: `pycnolab certificate amend {name} --reason TEXT`."
        )
        raise Conflict(f"Sample {order.sample} already has the certificate {name}. {advice}")
    if stops := found.of_strength(Strength.STOP):
        raise Doubted([*stops, *found.of_strength(Strength.ASK)])  # an ask may name the cause
    if order.review.digest not in (None, found.digest):
        raise Conflict(f"Sample {order.sample} has changed since it was reviewed. Look again.")
    if found.withdrawal and order.review.may_be_resent and not order.amends:
        _refuse_a_repeat(records, found, _issuer(lab, order.reviewer))
    _answered(found, order.review.answers)
    return found


def _refuse_a_repeat(records: Records, found: Draft, issuer: str) -> None:
    """The request that issued it may come again, from a program that never saw the answer."""
    earlier = records.where(CertificateRow.sample_id, found.sample.record.id)
    asked_before = any(accounts.same_person(each.operator, issuer) for each in earlier)
    if asked_before and not drafts.changes(records, found):
        name = register.name_of(present(found.previous))
        raise Conflict(
            f"{name} was withdrawn ({present(found.withdrawal).reason}), and a new certificate "
            "would say the same. Correct the records first. To issue it as it is: "
            f"`pycnolab certificate amend {name} --reason TEXT`."
        )


def _answered(found: Draft, given: Mapping[str, str]) -> dict[Finding, str]:
    """Each `ask` with its answer, or a refusal."""
    asks = found.of_strength(Strength.ASK)
    if strays := given.keys() - {each.code for each in found.findings}:
        codes = ", ".join(dict.fromkeys(each.code for each in asks)) or "none"
        raise Refused(
            f"There is no finding {min(strays)!r} to answer. Those that ask are: {codes}."
        )
    if unanswered := [each for each in asks if not given.get(each.code, "").strip()]:
        flags = " ".join(dict.fromkeys(f"--answer {each.code}=REASON" for each in unanswered))
        raise Doubted(unanswered, f"To issue it all the same, with the reasons printed: {flags}")
    return {each: text.line(given[each.code], "An answer") for each in asks}


def _composed(
    lab: Lab, records: Records, order: _Order, key: keys.SigningKey, now: datetime
) -> _Composed:
    found = _cleared(lab, records, order)
    answered = _answered(found, order.review.answers)
    sample, drafted = found.sample, present(found.statement)
    number = records.next_number(CertificateRow)
    name = register.name_for(number)
    reason = order.reason or (found.withdrawal.reason if found.withdrawal else None)
    shown = *drafted["analysts"], _issuer(lab, order.reviewer)  # and no other reviewer
    stated: Statement = {
        "number": name,
        "issued_at": now.isoformat(timespec="seconds"),
        "lab": found.lab,
        **drafted,
        "people": {name: full for name, full in drafted.get("people", {}).items() if name in shown},
        "replaces": _replaces(records, found, reason),
        "authorised": _authorised(lab, order.reviewer, sample.hands(records)),
        "signer_fingerprint": keys.fingerprint(key.chain[0]),
        "software": __version__,
        "answers": [
            {
                "code": each.code,
                "finding": each.fact,
                "answer": order.review.answers[each.code].strip(),
            }
            for each in merged(answered)
        ],
    }
    attached = Evidence(stated, records.head(), evidence.rows_behind(records, sample.record))
    return _Composed(number, found, answered, attached)


def _require_unused(lab: Lab, name: str) -> None:
    if (witness := copies.path_for(lab, name)).exists():
        raise StoreError(
            f"{witness} exists, but the records do not hold it, so they have been shortened or "
            "are an old copy. No number is given twice. Run `pycnolab verify`."
        )


def _store(
    ledger: Ledger, order: _Order, composed: _Composed, head: Head, pdf: bytes
) -> CertificateRow:
    found, stated = composed.draft, composed.attached.statement
    sample = found.sample
    row = CertificateRow(
        number=composed.number,
        sample_id=sample.record.id,
        product=sample.product,
        density_20c_g_ml=sample.result.reported_20c_g_ml,
        density_g_ml=sample.reported_g_ml,
        temperature_c=sample.result.temperature_c,
        expanded_uncertainty_g_ml=Decimal(stated["expanded_uncertainty_g_ml"]),
        simulated=stated["simulated"],
        reviewer_id=order.reviewer.id if order.reviewer else None,
        supersedes_id=found.previous.id if found.previous else None,
        amendment_reason=stated["replaces"]["reason"] if stated["replaces"] else None,
        head_seq=head.seq,
        head_hash=head.hash,
        file_id=ledger.keep_file(f"{stated['number']}.pdf", pdf),
        method=stated["methods"]["uncertainty"],
        software=__version__,
    )
    row = ledger.add(row)
    for run in sample.counted:
        ledger.add(CertificateSourceRow(certificate_id=row.id, determination_id=run.found.id))
    for each, answer in composed.answered.items():
        ledger.add(
            AnswerRow(
                certificate_id=row.id,
                code=each.code,
                cause=each.cause,
                finding=each.fact,
                reason=answer,
            )
        )
    return row


def _replaces(records: Records, found: Draft, reason: str | None) -> Replaces | None:
    if found.previous is None:
        return None
    return {
        "number": register.name_of(found.previous),
        "reason": reason,
        "changes": drafts.changes(records, found),
    }


def _issuer(lab: Lab, reviewer: Account | None) -> str:
    return reviewer.name if reviewer else lab.operator


def _authorised(lab: Lab, reviewer: Account | None, hands: set[str]) -> Authorised:
    """Name, time and meaning make a signature (21 CFR 11.50); the time is that of issue."""
    second_review = reviewer is not None and not any(
        accounts.same_person(reviewer.name, name) for name in hands
    )
    if reviewer and not second_review and lab.settings.certificates.second_review:
        raise NotAllowed(
            f"{reviewer.name} worked on this sample, so another reviewer must issue it. A lab "
            "of one can set `second_review = false` under [certificates] in lab.toml."
        )
    return {
        "name": _issuer(lab, reviewer),
        "meaning": "Reviewed and authorised for issue" if second_review else "Authorised for issue",
        "second_review": second_review,
    }
