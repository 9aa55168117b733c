"""Recalculate what a calibration record of release 1.1.0 states (calibration record 1)."""

import statistics
from collections.abc import Iterator
from typing import Any

from daq.methods.document_values import calibration_values
from daq.verification.legacy import constants
from daq.verification.legacy.certificate import equipment_used, tested_by
from daq.verification.legacy.records import Json, Records
from daq.verification.legacy.runs import recalculate_runs


def find_problems(evidence: Json) -> Iterator[str]:
    """Yield each difference between what the record states and what its evidence gives."""
    stated, runs = evidence["calibration"], recalculate_runs(Records(evidence["records"]))
    (run,) = (run for run in runs if (run.name, run.procedure) == (stated["run"], "calibration"))
    calculated = run.calculated()
    facts: dict[str, Any] = calibration_values(calculated, constants.ASSUMPTIONS) | {
        "pycnometer": run.apparatus["name"],
        "model": run.apparatus["model"],
        "serial_number": run.apparatus["serial_number"],
        "equipment": equipment_used([run]),
        "analysts": tested_by([run]),
        "simulated": run.is_simulated,
    }
    if facts["uncertainty"]:
        centre = statistics.fmean(point["scale_sum"] for point in calculated.results["points"])
        facts["uncertainty"]["measurand"] = f"Volume at 20 °C, at scale {centre:.2f}"
    for key, value in facts.items():
        if stated.get(key) != value:
            yield (
                f"The record states {key} as {stated.get(key)}, but its attached data gives "
                f"{value}."
            )
    for text in run.deviations:
        if not any(text in deviation for deviation in stated["deviations"]):
            yield f"The record leaves out a deviation: {text}"
    if run.is_withdrawn and not stated["withdrawn"]:
        yield "The record leaves out that the calibration was withdrawn."
