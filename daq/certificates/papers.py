"""Any paper that the lab signs: a PDF with the evidence for its pages inside it.

Whatever else it states, it has `lab`, `issued_at` and `signer_fingerprint`.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from daq.certificates import trust
from daq.certificates.evidence import Unreadable, open_pdf
from daq.certificates.keys import SigningKey
from daq.certificates.pages import Printed, misprints
from daq.certificates.signature import BadSignature, sign, signature_of
from daq.certificates.stamps import CLOCKS_MAY_DIFFER
from daq.certificates.trust import SignerView, Trusted
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from db.errors import StoreError


@dataclass(frozen=True)
class Content:
    statement: Mapping[str, Any]
    printed: Printed
    misstatements: Callable[[], Iterable[str]]  # what does not follow from the raw frames


@dataclass(frozen=True)
class Kind:
    attachment: str  # the name of its evidence, by which a PDF is known to be of this kind
    read: Callable[[bytes], Content]

    def matches(self, pdf: bytes) -> bool:
        try:
            return self.attachment in open_pdf(pdf).attachments
        except Exception:  # noqa: BLE001 (a damaged file can fail in any way at all)
            return False


@dataclass(frozen=True)
class Verdict:
    problems: list[str]
    warnings: list[str] = field(default_factory=list)
    signer: SignerView | None = None
    statement: Any = None  # none if there is any problem: then nothing can be quoted

    @property
    def ok(self) -> bool:
        return not self.problems

    @property
    def confirmed(self) -> bool:
        return bool(self.signer and self.signer["confirmed"])


def signed(lab: Lab, kind: Kind, pdf: bytes, key: SigningKey, person: str, meaning: str) -> bytes:
    """Only what will verify is signed. This may wait for a time stamp, so hold no lock."""
    content = kind.read(pdf)
    for problem in _found(content.misstatements):
        raise StoreError(
            f"Nothing was issued, because it would not verify: {problem} Run `pycnolab verify`."
        )
    for problem in _found(lambda: misprints(pdf, content.printed)):
        raise Refused(
            f"Nothing was issued, because it would not print whole. {problem} "
            "Shorten the longest text, or write it with plainer characters."
        )
    return sign(pdf, key, person, meaning, lab.settings.certificates.timestamp_url)


def check(kind: Kind, pdf: bytes, trusted: Trusted = ()) -> Verdict:
    try:
        signature = signature_of(pdf)
    except BadSignature as error:
        return Verdict([str(error)])
    try:
        content = kind.read(pdf)
        stated = content.statement
        signer = trust.signer_of(signature, trusted, stated["lab"]["name"])
        problems = [*signer.problems, *_disowned(stated, signer.view)]
    except Exception as error:  # noqa: BLE001 (made-up evidence can fail in any way at all)
        signer = trust.signer_of(signature, trusted, None)
        return Verdict([*signer.problems, _unworkable(error)], [], signer.view)
    problems += _found(content.misstatements) + _found(lambda: misprints(pdf, content.printed))
    if problems:
        return Verdict(problems, [], signer.view)
    return Verdict([], signer.warnings, signer.view, stated)


def _disowned(stated: Mapping[str, Any], signer: SignerView) -> Iterable[str]:
    if stated["signer_fingerprint"] != signer["fingerprint"]:
        yield "The file is signed with another key than the one that it names."
    if stamp := signer["timestamp"]:
        dated, stamped = map(datetime.fromisoformat, (stated["issued_at"], stamp["time"]))
        if abs(dated - stamped) > 2 * CLOCKS_MAY_DIFFER:  # typesetting and signing take time too
            yield f"The file is dated {dated}, but its time stamp says {stamped}."


def _found(look: Callable[[], Iterable[str]]) -> list[str]:
    try:
        return list(look())
    except Exception as error:  # noqa: BLE001 (made-up evidence can fail in any way at all)
        return [_unworkable(error)]


def _unworkable(error: Exception) -> str:
    known = isinstance(error, Unreadable)
    return str(error) if known else f"The evidence cannot be worked out again: {error}"
