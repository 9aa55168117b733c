"""A signed PDF that is brought back: whether this lab issued it, and whether it still stands."""

from dataclasses import replace
from typing import Literal, NamedTuple

from daq.cargo.records import name_of
from daq.certificates import checking, keys, papers, register
from daq.certificates.calibration_record import CALIBRATION_RECORD
from daq.certificates.trust import NOT_CONFIRMED, SignerView
from daq.lab.folder import Lab
from daq.quantity import register as reports
from daq.quantity.paper import QUANTITY_REPORT
from db.records import Records
from db.rows import present

Kind = Literal["certificate", "calibration", "report"]
_KINDS: dict[Kind, papers.Kind] = {
    "certificate": checking.CERTIFICATE,
    "calibration": CALIBRATION_RECORD,
    "report": QUANTITY_REPORT,
}


class Judgement(NamedTuple):
    kind: Kind
    verdict: papers.Verdict
    problems: list[str]
    sound: str | None = None  # what holds of it, whatever has become of it since


def judge(lab: Lab, pdf: bytes) -> Judgement:
    kind: Kind = next((each for each in _KINDS if _KINDS[each].matches(pdf)), "certificate")
    verdict = papers.check(_KINDS[kind], pdf)
    if not (verdict.ok and verdict.signer):
        return Judgement(
            kind, verdict, ["Verification failed. Do not rely on this file.", *verdict.problems]
        )
    if kind == "calibration":  # of which the lab keeps no copy
        if verdict.signer["fingerprint"] != keys.fingerprint(keys.signing_key(lab).chain[0]):
            problem = "The record agrees with itself, but this lab's key did not sign it."
            return Judgement(kind, verdict, [problem])
        sound = "this lab signed it, and its line follows from its readings."
        return Judgement(kind, _as_ours(verdict), [], sound)
    with lab.reading() as records:
        issued = _on_record(records, pdf)
    if issued is None:
        problem = "The file agrees with itself, but this lab did not issue it."
        return Judgement(kind, verdict, [problem])
    name, problems = issued
    sound = (
        f"{name} is the very file that this lab issued. It is unchanged since it was signed, and "
        f"its {'quantity' if kind == 'report' else 'density'} follows from its readings."
    )
    return Judgement(kind, _as_ours(verdict), problems, sound)


def _as_ours(verdict: papers.Verdict) -> papers.Verdict:
    """The lab needs no file of trusted keys to know its own."""
    warnings = [each for each in verdict.warnings if each != NOT_CONFIRMED]
    signer: SignerView = {**present(verdict.signer), "confirmed": True}
    return replace(verdict, warnings=warnings, signer=signer)


def _on_record(records: Records, pdf: bytes) -> tuple[str, list[str]] | None:
    """Its number, and why it no longer stands."""
    if row := register.with_bytes(records, pdf):
        why_not = register.standing(records, row).why
        return register.name_of(row), [why_not] if why_not else []
    if report := reports.with_bytes(records, pdf):
        now = reports.summary(records, report)
        return name_of(report), [e["message"] for e in now["findings"] if now["state"] != "valid"]
    return None
