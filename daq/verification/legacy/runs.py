"""Recalculate each run in a legacy document's evidence from its raw frames."""

import math
import re
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from daq.methods import registry
from daq.methods.calibration import Scale
from daq.methods.run_inputs import CalculatedRun, RunInputs, StepInputs
from daq.verification import readings
from daq.verification.legacy import constants
from daq.verification.legacy.records import Json, Records, require_values
from daq.verification.readings import Mismatch, ParsedFrame

_BASIS_TABLES = {
    "calibration_id": "calibrations",
    "volume_id": "volumes",
    "water_check_id": "water_checks",
}
_EXACT_COLUMNS = ("temperature_c", "mass_g", "scale_sum")
_ROOM = re.compile(r"(\S+) °C, (\S+) hPa, (\S+) %")


class EquipmentUse(NamedTuple):
    """A piece of equipment as it is registered, as it identified itself, and its certificate."""

    registered: Json
    identified: Json
    certificate: Json | None


class Run:
    """A run's stored steps. With `result_id`, the run as it was at the moment of that result."""

    def __init__(self, records: Records, run_id: int, result_id: float = math.inf) -> None:
        def own_rows(table: str) -> list[Json]:
            return [row for row in records.where(table, "run_id", run_id) if row["id"] <= result_id]

        self.records, self.row = records, records.get("runs", run_id)
        self.name, self.procedure = f"R-{self.row['number']}", self.row["kind"]
        result_table, self.method = constants.PROCEDURES[self.procedure]
        self.apparatus = records.get("equipment", self.row["equipment_id"])
        self.attempts, self.results = own_rows("steps"), own_rows(result_table)
        self.zero_checks = own_rows("zero_checks")
        self.exclusion = next(reversed(own_rows("exclusions")), None)
        self.is_withdrawn = bool(own_rows("withdrawals"))
        self.is_abandoned = result_id == math.inf and bool(own_rows("abandonments"))
        repeated = {repeat["step_id"] for repeat in own_rows("repeats")}
        counted = [s for s in self.attempts if s["failure"] is None and s["id"] not in repeated]
        self.steps = {(step["name"], step["filling"]): step for step in counted}
        self.has_all_steps = self._plan() <= self.steps.keys()
        is_finished = self.has_all_steps and not self.is_abandoned and bool(self.results)
        is_current = is_finished and self.results[-1]["id"] > counted[-1]["id"]
        self.result: Any = self.results[-1] if is_current else None

    def _plan(self) -> set[tuple[str, int]]:
        if self.procedure == "hydrometer":
            return {("read-hydrometer", 0)}
        if self.procedure in ("meter", "water-check"):
            return {("read-meter", 0)}
        names, count = ["weigh-filled", "read-bath"], 1
        if self.procedure == "displacement":
            names = ["weigh-sample", "read-bath", "weigh-topped-up"]
        elif self.procedure.endswith("calibration"):
            count = min(self.row["fillings"], 1000)
        return {("weigh-empty", 0), *((name, n + 1) for name in names for n in range(count))}

    def setting(self, key: str) -> float:
        """Return a setting as it was when the run started."""
        return float(self.row["settings"].get(key, constants.SETTINGS[key]))

    @property
    def terms(self) -> Json:
        """The standard, r and R that the laboratory had set for the method."""
        return self.row["terms"] or {}

    @property
    def _basis_result(self) -> Any:
        links = ((table, self.result[column]) for column, table in _BASIS_TABLES.items())
        return next((self.records.get(table, link) for table, link in links if link), None)

    @property
    def basis(self) -> "Run | None":
        """The calibration or the water check that the result depends on."""
        result = self.result and self._basis_result
        return Run(self.records, result["run_id"]) if result else None

    def calculated(self) -> CalculatedRun:
        """Return a finished run's inputs and its stored result."""
        basis, result = self.basis, self._basis_result
        if basis and self.procedure != "meter":
            require_values(result, self.name, {"equipment_id": self.apparatus["id"]})
        if basis:
            basis.apparatus = self.apparatus  # which the check above has established
        inputs = self._inputs(CalculatedRun(basis._inputs(None), result) if basis else None)
        points = self.records.where("calibration_points", "calibration_id", self.result["id"])
        return CalculatedRun(inputs, _typed(self.result) | {"points": [*map(_typed, points)]})

    def _inputs(self, basis: CalculatedRun | None) -> RunInputs:
        marks = [self.apparatus[key] for key in ("scale_min", "scale_max", "division")]
        precision: Any = constants.PRECISION.get(self.procedure, (None, None))
        if self.method != constants.ISO_5281 and self.terms.get("repeatability_g_ml"):
            precision = self.terms["repeatability_g_ml"], self.terms["reproducibility_g_ml"]
        room: Any = self.row["room"] and _ROOM.fullmatch(self.row["room"]).groups()  # type: ignore[union-attr]
        certificate_id = self.result and self.result["hydrometer_certificate_id"]
        correction = Decimal(0)
        if self.procedure == "hydrometer":
            reading = Decimal(self.steps["read-hydrometer", 0]["hydrometer_reading"])
            correction = self.records.correction(certificate_id, reading)
        return RunInputs(
            name=self.name,
            procedure=self.procedure,
            method=self.method,
            steps=tuple(map(self._step_inputs, self.steps.values())),
            product=self.row["product"],
            apparatus=self.apparatus["name"],
            scale=Scale(*map(Decimal, marks)) if None not in marks else None,
            glass=self.apparatus["glass"],
            apparatus_correction=correction,
            apparatus_certificate=self.records.certified(certificate_id),
            basis=basis,
            room=room and tuple(map(Decimal, room)),
            air_density_g_ml=self.setting("air_density_g_ml"),
            repeatability_g_ml=_decimal(precision[0]),
            reproducibility_g_ml=_decimal(precision[1]),
            check_limit=_decimal(self.setting("water_check_limit_g_ml")),
            zero_is_checked="zero_tolerance_mg" in self.row["settings"],
        )

    def _step_inputs(self, step: Json) -> StepInputs:
        by_eye = ("left_arm", "right_arm", "hydrometer_reading", "cell_c")
        return StepInputs(
            name=step["name"],
            filling=step["filling"],
            performed_on=date.fromisoformat(step["performed_on"]),
            value=Decimal(step["value"]),
            correction=Decimal(step["correction"]),
            certificate=self.records.certified(step["certificate_id"]),
            **{column: _decimal(step[column]) for column in by_eye},
        )

    def equipment_uses(self) -> list[EquipmentUse]:
        """Return the instruments of the counted steps, and a hydrometer."""
        get, uses = self.records.get, []
        for step in self.steps.values():
            if instrument := get("instruments", step["instrument_id"]):
                registered = get("equipment", instrument["equipment_id"])
                uses.append((registered, instrument, step["certificate_id"]))
        if self.result and self.procedure == "hydrometer":
            uses.append((self.apparatus, self.apparatus, self.result["hydrometer_certificate_id"]))
        return [EquipmentUse(*use[:2], get("equipment_certificates", use[2])) for use in uses]

    @property
    def is_simulated(self) -> bool:
        own = any(use.identified["simulated"] for use in self.equipment_uses())
        return own or bool(self.basis and self.basis.is_simulated)

    @property
    def deviations(self) -> list[str]:
        """The texts of the counted steps' deviations."""
        step_ids = {step["id"] for step in self.steps.values()}
        return [row["text"] for row in self.records.all("deviations") if row["step_id"] in step_ids]

    @property
    def revisions(self) -> list[Json]:
        rows = self.row, *self.attempts
        return [revision for row in rows for revision in self.records.revisions_of(row)]


def _decimal(value: str | float | None) -> Decimal | None:
    return None if value is None else Decimal(str(value))


def _typed(result: Json) -> dict[str, Any]:
    return dict(result) | {column: _decimal(result.get(column)) for column in _EXACT_COLUMNS}


def recalculate_runs(records: Records) -> list[Run]:
    """Return every run, or raise Mismatch at the first value that does not follow."""
    runs = [Run(records, row["id"]) for row in records.all("runs")]
    as_written = records.as_of(0)
    for run in runs:
        for step in run.attempts:
            _check_step(records, step, as_written.get("steps", step["id"]))
        for zero_check in run.zero_checks:
            _check_zero(run, zero_check)
        for result in run.results:
            _check_result(Run(records.as_of(result["id"]), run.row["id"], result["id"]))
        awaits_verdict = run.procedure.endswith("calibration")
        if run.has_all_steps and not (run.result or run.is_abandoned or awaits_verdict):
            raise Mismatch(f"{run.name} has all its steps but no result")
    return runs


def _parse(instrument: Json | None, row: Json, unit: str) -> tuple[ParsedFrame, str]:
    """Return what a stored frame says, and its source."""
    if instrument is None or instrument["protocol"] == "manual":
        return ParsedFrame(Decimal(row["received"]), unit), "manual" if instrument else "imported"
    frame = readings.parse_frame(
        instrument["protocol"], instrument["profile"], row["sent"], row["received"]
    )
    return frame, "simulated" if instrument["simulated"] else "serial"


def _check_step(records: Records, step: Json, as_written: Json) -> None:
    instrument = records.get("instruments", step["instrument_id"])
    is_manual = instrument is None or instrument["protocol"] == "manual"
    unit, counted = readings.STEP_UNITS[step["name"]], []
    for row in records.where("readings", "step_id", step["id"]):
        if row["value"] is not None:
            frame, source = _parse(instrument, row, row["unit"])
            parsed = {"value": frame.value, "unit": frame.unit, "source": source}
            require_values(row, "its frame", parsed)
            counted += [(frame, row)] if row["counted"] else []
    if step["failure"] is not None:
        return
    value = readings.step_value(unit, [frame for frame, _ in counted], is_manual=is_manual)
    # Only a manually entered value can have had a data correction.
    require_values(as_written if is_manual else step, "its readings", {"value": value})
    for version in (step, as_written):
        correction = records.correction(version["certificate_id"], Decimal(version["value"]))
        require_values(version, "its certificate", {"correction": correction})
    if unit == "g/mL" and not is_manual:
        cell_c = readings.parse_cell_temperature_c(counted[0][1]["sent"], counted[0][1]["received"])
        require_values(step, "its frame", {"cell_c": cell_c})


def _check_zero(run: Run, zero_check: Json) -> None:
    step = run.records.get("steps", zero_check["step_id"])
    frame, _ = _parse(run.records.get("instruments", step["instrument_id"]), zero_check, "g")
    moved = abs(frame.value) * 1000 > Decimal(str(run.setting("zero_tolerance_mg")))
    require_values(zero_check, "its frame", {"reading_g": frame.value, "moved": moved})


def _check_result(run: Run) -> None:
    if run.result is None:
        raise Mismatch(f"{run.name} has a result before all its steps")
    require_values(run.result, "this format", {"method": run.method})
    inputs = run.calculated().inputs
    results = dict(registry.calculate_run(inputs))
    points = results.pop("points", [])
    for unstored in ("warnings", "volumes_20c_ml"):
        results.pop(unstored, None)
    results["performed_on"] = inputs.steps[-1].performed_on.isoformat()
    require_values(run.result, run.name, results | _result_links(run))
    rows = run.records.where("calibration_points", "calibration_id", run.result["id"])
    for number, (row, point) in enumerate(zip(rows, points, strict=True), 1):
        require_values(row, run.name, point | {"filling": number} | _step_links(run, number))


def _step_links(run: Run, filling: int) -> dict[str, int]:
    empty = run.steps.get(("weigh-empty", filling)) or run.steps["weigh-empty", 0]
    filled = run.steps.get(("weigh-topped-up", filling)) or run.steps["weigh-filled", filling]
    return {
        "empty_step_id": empty["id"],
        "filled_step_id": filled["id"],
        "temperature_step_id": run.steps["read-bath", filling]["id"],
    }


def _result_links(run: Run) -> dict[str, int]:
    """Return the other records that a result must name."""
    last_step_id = list(run.steps.values())[-1]["id"]
    if run.procedure.endswith("calibration"):
        return {"equipment_id": run.apparatus["id"]}
    if run.procedure == "water-check":
        return {"meter_id": run.apparatus["id"], "step_id": last_step_id}
    if run.procedure in ("hydrometer", "meter"):
        return {"temperature_step_id": last_step_id}
    return _step_links(run, 1)
