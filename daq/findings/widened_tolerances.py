"""Findings for settings that are less strict than the defaults, and that a run used."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

from daq.engine.search import has_earlier_run, load_run
from daq.findings.equipment_findings import checks_around, depends_on_equipment
from daq.lab.findings import Finding, Topic, note_finding
from daq.lab.settings import ProcedureSettings, describe_widening
from daq.procedures.balance_check import BalanceCheck
from daq.procedures.calibration import Calibration
from daq.runs.run import Run
from daq.runs.validity import equipment_of, is_manually_entered
from daq.samples.sets import set_of
from db.records import Records
from db.schema import RunRow, StepRow

_IsUsed = Callable[[Records, Run], bool]


class _Tolerance(NamedTuple):
    direction: int  # +1 if a larger value is less strict, and -1 if a smaller value is
    is_used: _IsUsed


def _reads_connected_predicate(instrument: str) -> _IsUsed:
    """Return a predicate for whether a run read this instrument through its port.

    A value that is entered manually, or imported, is not watched for stability.
    """
    return lambda records, run: any(
        step.action.instrument == instrument and not is_manually_entered(records, attempt)
        for step, attempt in run.done.items()
    )


def _is_procedure_predicate(procedure: type[Run]) -> _IsUsed:
    return lambda records, run: isinstance(run, procedure)


def _reads_arms(records: Records, run: Run) -> bool:
    fields = (field for action in run.actions for field in action.manual_inputs)
    return any(field.column is StepRow.left_arm for field in fields)


def _uses_apparatus_predicate(apparatus: str) -> _IsUsed:
    return lambda records, run: run.sample is not None and run.apparatus == apparatus


def _compares_empty_mass(records: Records, run: Run) -> bool:
    """Return whether the run has an earlier empty mass to compare with.

    A pycnometer's first calibration has none.
    """
    if run.apparatus != "pycnometer":
        return False
    return run.sample is not None or has_earlier_run(records, run)


def _has_replicates(records: Records, run: Run) -> bool:
    return run.sample is not None and len(records.where(RunRow.sample_id, run.sample.id)) > 1


def _is_in_sample_set(records: Records, run: Run) -> bool:
    return run.sample is not None and set_of(records, run.sample.id) is not None


# A shorter wait is not listed, because it is recorded as a deviation.
_TOLERANCES = {
    "bath_window_s": _Tolerance(-1, _reads_connected_predicate("thermometer")),
    "stability_span_s": _Tolerance(-1, _reads_connected_predicate("balance")),
    "zero_tolerance_mg": _Tolerance(1, lambda records, run: bool(run.zero_checks)),
    "empty_mass_tolerance_mg": _Tolerance(1, _compares_empty_mass),
    "calibration_interval_days": _Tolerance(1, _uses_apparatus_predicate("pycnometer")),
    "balance_check_limit_mg": _Tolerance(1, _is_procedure_predicate(BalanceCheck)),
    "wrong_vessel_mg": _Tolerance(1, _compares_empty_mass),
    "arm_difference_divisions": _Tolerance(1, _reads_arms),
    "calibration_gap_pct": _Tolerance(1, _is_procedure_predicate(Calibration)),
    "replicate_span_days": _Tolerance(1, _has_replicates),
    "layering_limit_g_ml": _Tolerance(1, _is_in_sample_set),
    "run_span_hours": _Tolerance(1, lambda records, run: not run.imported and len(run.plan) > 1),
    "water_check_limit_g_ml": _Tolerance(1, lambda records, run: run.apparatus == "meter"),
    "water_check_days": _Tolerance(1, _uses_apparatus_predicate("meter")),
}
_DEFAULTS = ProcedureSettings.model_fields


def report_widened_tolerances(records: Records, run: Run) -> Iterator[Finding]:
    """Report the run's own widened tolerances, and those of the balance checks around the run."""
    for name, finding in _widening_notes(run.settings).items():
        if _TOLERANCES[name].is_used(records, run):
            yield finding
    if run.imported or not depends_on_equipment(run):
        return
    for balance in (item for item in equipment_of(records, run) if item.kind == "balance"):
        for check in checks_around(records, run, balance).values():
            notes = _widening_notes(load_run(records, check.run_id).settings)
            if note := notes.get("balance_check_limit_mg"):
                yield note


@lru_cache(maxsize=100)
def _widening_notes(settings: ProcedureSettings) -> dict[str, Finding]:
    """Return a note for each widened tolerance, by the name of the setting."""
    return {name: note for name in _TOLERANCES if (note := _widening_note(name, settings))}


def _widening_note(name: str, settings: ProcedureSettings) -> Finding | None:
    tolerance = _TOLERANCES[name]
    default, used = _DEFAULTS[name].default, getattr(settings, name)
    if (used - default) * tolerance.direction <= 0:
        return None
    return note_finding("loosened", describe_widening(_DEFAULTS[name], used), Topic.LOOSENED)
