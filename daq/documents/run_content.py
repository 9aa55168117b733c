"""Describe the people, equipment and findings of runs, for certificates and calibration records."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NotRequired

from typing_extensions import TypedDict

from daq.accounts.accounts import full_names
from daq.lab.findings import Finding
from daq.lab.jsonable import to_jsonable
from daq.messages import Message
from daq.runs import validity
from daq.runs.run import Run
from daq.verification import evidence
from daq.verification.placeholders import values_at
from db.records import Records
from db.schema import EquipmentCertificateRow
from drivers.settings import MANUAL

_FINDING_TEXTS = (
    *("answers.*.finding", "deviations.*", "corrections.*"),
    *("loosened.*", "notes.*", "traceability_gaps.*"),
)


class StatedCalibrationCertificate(TypedDict):
    """An instrument's calibration certificate."""

    issuer: str | None
    number: str | None
    calibrated_on: str | None
    due_on: str | None


class StatedEquipment(TypedDict):
    """A piece of equipment that was used. `typed` means that its readings were entered manually."""

    name: str
    kind: str
    model: str | None
    serial_number: str | None
    certificate: StatedCalibrationCertificate | None
    typed: NotRequired[bool]


class FullName(TypedDict):
    """A person's name as a document prints it."""

    account: str
    name: str


class People(TypedDict):
    """Full names and titles, by account. `full_names` lists the same people for the layout."""

    people: dict[str, str]
    full_names: list[FullName]


def people(records: Records, accounts: Sequence[str]) -> People:
    """Return the full names of these accounts, and of nobody else."""
    known = {key: name for key, name in full_names(records, accounts).items() if key in accounts}
    return {
        "people": known,
        "full_names": [{"account": account, "name": name} for account, name in known.items()],
    }


def _finding_parameters(finding: Finding) -> dict[str, str]:
    return {
        name: str(to_jsonable(value)) for name, value in Message(finding.fact).parameters.items()
    }


def printed_findings(
    findings: Iterable[Finding], content: Mapping[str, Any]
) -> list[evidence.Finding]:
    """Return the findings that the content states, each with the path of its text."""
    texts = [match for pattern in _FINDING_TEXTS for match in values_at(content, pattern)]
    printed = {}
    for finding in findings:
        for path in [path for path, text in texts if finding.fact in text][:1]:
            answer_path = path.replace("finding", "answer")
            is_justified = path.startswith("answers.") and any(values_at(content, answer_path))
            printed[path] = evidence.Finding(
                code=finding.code,
                severity=finding.severity,
                parameters=_finding_parameters(finding),
                text=path,
                justification=answer_path if is_justified else None,
            )
    return list(printed.values())


def tested_by(runs: Sequence[Run]) -> list[str]:
    """Return the analysts, except a person who only imported a spreadsheet that named nobody."""
    named = (
        step.operator
        for run in runs
        for step in run.done.values()
        if not run.imported or run.record.names_operator or step.operator != run.record.operator
    )
    return list(dict.fromkeys(named))


def analysts_of(runs: Sequence[Run]) -> list[str]:
    """Return the operators of all the steps that the results use, each once."""
    return list(dict.fromkeys(step.operator for run in runs for step in run.done.values()))


def equipment_used(records: Records, runs: Sequence[Run]) -> list[StatedEquipment]:
    """Return each piece of equipment, once for each calibration certificate that it used."""
    views = [
        _stated_equipment(records, use)
        for run in runs
        for use in validity.equipment_uses(records, run)
    ]
    return [view for index, view in enumerate(views) if view not in views[:index]]


def _stated_equipment(records: Records, use: validity.EquipmentUse) -> StatedEquipment:
    certificate = records.get_optional(EquipmentCertificateRow, use.certificate_id)
    identified = use.instrument or use.item
    return {
        "name": use.item.name,
        "kind": use.item.kind,
        "model": use.item.model or identified.model,
        "serial_number": identified.serial_number or use.item.serial_number,
        "typed": use.instrument is not None and use.instrument.protocol == MANUAL,
        "certificate": None
        if certificate is None
        else {
            "issuer": certificate.issuer,
            "number": certificate.number,
            "calibrated_on": to_jsonable(certificate.calibrated_on),
            "due_on": to_jsonable(certificate.due_on),
        },
    }
