"""Checking one certificate with no lab: its signature, its arithmetic and its pages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypedDict

from cryptography import x509

from daq.certificates import version_1, version_2
from daq.certificates.evidence import Evidence, Unreadable, attached_to
from daq.certificates.pages import Printed, misprints
from daq.certificates.signature import BadSignature, Signer, signer_of
from daq.certificates.stated import Statement

NOT_CONFIRMED = (
    "The signer is not confirmed: anyone can make a key in any name. "
    "Ask the lab for its public certificate, and give it with --trust."
)


class CheckedView(TypedDict):
    ok: bool
    problems: list[str]
    warnings: list[str]
    signer: dict[str, object] | None
    certificate: Statement | None


@dataclass(frozen=True)
class Checked:
    problems: list[str]
    signer: Signer | None = None
    evidence: Evidence | None = None  # none if there is any problem: then nothing can be quoted

    @property
    def ok(self) -> bool:
        return not self.problems

    def as_json(self) -> CheckedView:
        return {
            "ok": self.ok,
            "problems": self.problems,
            "warnings": [NOT_CONFIRMED] if self.ok and not self.confirmed else [],
            "signer": vars(self.signer) if self.signer else None,
            "certificate": self.evidence.statement if self.evidence else None,
        }

    @property
    def confirmed(self) -> bool:
        return bool(self.signer and self.signer.confirmed)


def check_pdf(pdf: bytes, trusted: Sequence[x509.Certificate] = ()) -> Checked:
    try:
        signer = signer_of(pdf, trusted)
    except BadSignature as error:
        return Checked([str(error)])
    problems = [*untrusted(signer, trusted), *content_problems(pdf)]
    if problems:
        return Checked(problems, signer)
    attached = attached_to(pdf)
    if attached.statement.get("signer_fingerprint") != signer.fingerprint:
        return Checked(["The file is signed with another key than the one that it names."], signer)
    return Checked([], signer, attached)


def untrusted(signer: Signer, trusted: Sequence[x509.Certificate]) -> Iterator[str]:
    if trusted and not signer.confirmed:
        yield (
            f"The file is not signed with a trusted key, but with one that calls itself "
            f"{signer.name!r} and has the fingerprint {signer.fingerprint}."
        )


def content_problems(pdf: bytes) -> list[str]:
    """Whatever does not follow from the raw frames in the evidence. The signature is left aside."""
    try:
        attached = attached_to(pdf)
        stated = attached.statement
        if attached.version == 2:
            return [*version_2.problems(attached), *misprints(pdf, version_2.printed(stated))]
        printed = Printed(*version_1.printed(stated))
        return [*version_1.problems(stated, attached.rows), *misprints(pdf, printed)]
    except Unreadable as error:
        return [str(error)]
    except Exception as error:  # noqa: BLE001 (made-up evidence can fail in any way at all)
        return [f"The evidence cannot be worked out again: {error}"]
