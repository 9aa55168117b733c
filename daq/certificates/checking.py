"""Checking one certificate with no lab: its signature, its arithmetic and its pages."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

from cryptography import x509

from daq.bench.recheck import recheck_run
from daq.certificates import statement
from daq.certificates.evidence import Evidence, Unreadable, attached_to
from daq.certificates.pages import misprints
from daq.certificates.signature import BadSignature, Signer, signer_of
from daq.review.run_views import View
from daq.samples.result import result_of, runs_behind
from db import schema
from db.records import Records

NOT_CONFIRMED = (
    "The signer is not confirmed: anyone can make a key in any name. "
    "Ask the lab for its public certificate, and give it with --trust."
)


@dataclass(frozen=True)
class Checked:
    problems: list[str]
    signer: Signer | None = None
    evidence: Evidence | None = None  # none if there is any problem: then nothing can be quoted

    @property
    def ok(self) -> bool:
        return not self.problems

    def as_json(self) -> View:
        return {
            "ok": self.ok,
            "problems": self.problems,
            "warnings": [NOT_CONFIRMED] if self.ok and not self.confirmed else [],
            "signer": asdict(self.signer) if self.signer else None,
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
        with attached.records() as records:
            problems = [
                f"In the evidence, {problem}."
                for run in records.where(schema.runs)
                for problem in recheck_run(records, run.id)
            ]
            problems = problems or list(_misstatements(records, attached.statement))
        return [*problems, *misprints(pdf, attached.statement)]
    except Unreadable as error:
        return [str(error)]
    except Exception as error:  # noqa: BLE001 (made-up evidence can fail in any way at all)
        return [f"The evidence cannot be worked out again: {error}"]


def _misstatements(records: Records, stated: View) -> Iterator[str]:
    result = result_of(records, stated["sample"])
    for key, again in statement.facts(records, result).items():
        if stated[key] != again:
            yield f"The certificate states {key} as {stated[key]}, but its evidence gives {again}."
    for run in runs_behind(records, result):
        counted = {step.id for step in run.done.values()}
        for text in dict.fromkeys(row.text for row in run.accepted if row.step_id in counted):
            if not any(text in deviation for deviation in stated["deviations"]):
                yield f"The certificate leaves out a deviation of {run.name}: {text}"
