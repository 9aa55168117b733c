"""Build what a test certificate states about its sample."""

from collections.abc import Sequence
from typing import Any, cast

from daq.documents import run_content
from daq.documents.certificates.schema import (
    CertificateFacts,
    CertificateStyle,
    DraftContent,
    StatedCalibration,
)
from daq.equipment.certification import is_traceable
from daq.findings.audience import is_for_customer
from daq.lab.findings import Finding, Topic, without_advice
from daq.lab.jsonable import to_jsonable
from daq.lab.settings import Settings
from daq.messages import Message
from daq.methods import document_values, products
from daq.methods.rounding import round_to
from daq.procedures.calibration import Calibration
from daq.runs import validity
from daq.runs.own_uncertainties import inputs_of
from daq.runs.run import Run
from daq.samples.conformity import conformity_of
from daq.samples.details import PRINTED_FIELDS
from daq.samples.result import Sample
from db.records import Records
from db.rows import not_none


def certificate_facts(records: Records, sample: Sample) -> CertificateFacts:
    """Return the calculated values together with the description of the work."""
    calibrations = sample.calibrations(records)
    runs = [*calibrations, *sample.counted]
    details = {field.name: getattr(sample.details, field.name) for field in PRINTED_FIELDS}
    excluded = [run.calculated(records) for run in sample.excluded]
    descriptions = {
        "sample": sample.name,
        "details": {name: to_jsonable(value) for name, value in details.items() if value},
        "determinations": [{"equipment": run.equipment.name} for run in sample.counted],
        "left_out": [
            {"equipment": run.equipment.name, "reason": not_none(run.exclusion).reason}
            for run in sample.excluded
        ],
        "calibrations": [stated_calibration(run) for run in calibrations],
        "equipment": run_content.equipment_used(records, runs),
        "analysts": run_content.analysts_of(sample.counted),
        "tested_by": run_content.tested_by(sample.counted),
        "traceable": all(_is_traceable(records, run) for run in runs),
        "simulated": any(
            validity.is_simulated(records, run) for run in (*sample.counted, *sample.excluded)
        ),
        "working": _method_description(records, sample),
        "conformity": conformity_of(records, sample),
    }
    if own_inputs := inputs_of(records, sample.counted):
        descriptions["own_uncertainties"] = [
            {
                "key": key,
                "standard_uncertainty": to_jsonable(row.standard_uncertainty),
                "source": row.source,
            }
            for key, row in own_inputs.items()
        ]
    values = document_values.certificate_values(sample.result, excluded, None)
    return cast(CertificateFacts, document_values.merged_values(values, descriptions))


def _method_description(records: Records, sample: Sample) -> dict[str, Any]:
    method = sample.method
    conditions = dict.fromkeys(text for run in sample.counted for text in run.conditions(records))
    kinds = {run.apparatus for run in (*sample.counted, *sample.excluded)}
    return {
        "method": method.method_description,
        "apparatus": kinds.pop() if len(kinds) == 1 else "apparatus",
        "heading": "Density at 20 °C (g/mL)"
        if method.always_at_20c
        else "Density at test temperature (g/mL)",
        "conditions": [_in_released_wording(Message(text)) for text in conditions],
        "test_conditions": list(conditions),
        "derived_by": products.density_standards(sample.product),
        "precision_confirmed": method.is_precision_confirmed,
    }


def _in_released_wording(condition: Message) -> str:
    """Return a test condition in the wording of release 1.1.0, which scripts may compare."""
    templates = {
        frozenset({"air_g_ml"}): "Air: {air_g_ml:.6f} g/mL, as set.",
        frozenset({"air_g_ml", "room"}): "Air: {air_g_ml:.6f} g/mL, by CIPM-2007 from {room}.",
        frozenset({"glass", "expansion_per_c"}): "Glass: {glass}, {expansion_per_c:.6f} per °C.",
    }
    template = templates.get(frozenset(condition.parameters))
    return template.format(**condition.parameters) if template else condition


def _style(settings: Settings) -> CertificateStyle:
    options = settings.certificates
    lines = (line.strip() for line in (options.statements or "").splitlines())
    return {
        "accreditation": settings.lab.accreditation or None,
        "unit": options.unit,
        "base_temperature": options.base_temperature,
        "sampled_by_laboratory": options.sampled_by_laboratory,
        "statements": list(filter(None, lines)),
    }


def draft_content(
    records: Records, sample: Sample, findings: Sequence[Finding], settings: Settings
) -> DraftContent:
    """Return a draft certificate's content: the facts, and the notes for the customer."""
    return {
        **certificate_facts(records, sample),
        "style": _style(settings),
        "deviations": _customer_notes(findings, Topic.DEVIATION),
        "traceability_gaps": _customer_notes(findings, Topic.TRACEABILITY_GAP),
        "notes": _customer_notes(findings, Topic.WARNING, Topic.NOTE),
        "corrections": _customer_notes(findings, Topic.CORRECTION),
        "loosened": _customer_notes(findings, Topic.LOOSENED),
        **run_content.people(records, run_content.analysts_of(sample.counted)),
    }


def _customer_notes(findings: Sequence[Finding], *topics: Topic) -> list[str]:
    """Return the customer's notes on these topics, each once and without the laboratory's advice.

    A warning is not included, because a warning is printed beside its justification.
    """
    notes = (
        finding for finding in findings if finding.topic in topics and not finding.needs_attention
    )
    return [note.fact for note in without_advice(filter(is_for_customer, notes))]


def _is_traceable(records: Records, run: Run) -> bool:
    used = validity.equipment_uses(records, run)
    return not validity.unidentified_instruments(run) and all(
        is_traceable(records, use.certificate_id) for use in used
    )


def stated_calibration(run: Run) -> StatedCalibration:
    """Return a calibration or a water check, as a signed document cites it."""
    stated: StatedCalibration = {
        "run": run.name,
        "date": to_jsonable(run.finished_result.performed_on),
        "pycnometer": run.equipment.name,
        "model": run.equipment.model,
        "serial_number": run.equipment.serial_number,
        "kind": run.equipment.kind,
        "found": not_none(run.citation()),
    }
    if run.uses_apparatus_certificate:
        stated["is_certified"] = True
    if isinstance(run, Calibration):
        stated["max_deviation_divisions"] = str(
            round_to(run.finished_result.max_deviation_divisions, "0.001")
        )
    return stated
