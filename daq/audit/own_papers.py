"""A signed PDF that is brought back: whether this lab issued it, and whether it still stands."""

from dataclasses import replace
from typing import NamedTuple

from daq.audit.signed_file import find_issued
from daq.documents import keys
from daq.lab.folder import Lab
from daq.verification.document import VerificationResult, verify_document
from daq.verification.signature import fingerprint
from daq.verification.trust import NOT_CONFIRMED, SignerView
from db.rows import not_none


class Judgement(NamedTuple):
    kind: str
    verdict: VerificationResult
    problems: list[str]
    sound: str | None = None  # what holds of it, whatever has become of it since


def judge(lab: Lab, pdf: bytes) -> Judgement:
    verdict = verify_document(pdf)
    kind = verdict.document_type
    if not (verdict.ok and verdict.signer):
        return Judgement(
            kind, verdict, ["Verification failed. Do not rely on this file.", *verdict.problems]
        )
    if kind == "calibration":  # of which the lab keeps no copy
        if verdict.signer["fingerprint"] != fingerprint(keys.signing_key(lab).chain[0]):
            problem = "The record agrees with itself, but this lab's key did not sign it."
            return Judgement(kind, verdict, [problem])
        sound = "this lab signed it, and its line follows from its readings."
        return Judgement(kind, _as_ours(verdict), [], sound)
    with lab.reading() as records:
        issued = find_issued(records, pdf)
    if issued is None:
        problem = "The file agrees with itself, but this lab did not issue it."
        return Judgement(kind, verdict, [problem])
    name, problems = issued
    sound = (
        f"{name} is the very file that this lab issued. It is unchanged since it was signed, and "
        f"its {'quantity' if kind == 'report' else 'density'} follows from its readings."
    )
    return Judgement(kind, _as_ours(verdict), problems, sound)


def _as_ours(verdict: VerificationResult) -> VerificationResult:
    """The lab needs no file of trusted keys to know its own."""
    warnings = [each for each in verdict.warnings if each != NOT_CONFIRMED]
    signer: SignerView = {**not_none(verdict.signer), "confirmed": True}
    return replace(verdict, warnings=warnings, signer=signer)
