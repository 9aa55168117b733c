"""Verifying version 1 of the evidence, which release 1.0.0 wrote. This file does not change.

It has its own tables and its own rules, and takes from the rest only the frames' parsers and the
arithmetic of the method versions that it names. Today's schema and rules are free to move.
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from daq.methods import calibration, density
from daq.methods.interpolation import correction_at
from daq.methods.replicates import combine
from daq.methods.rounding import round_to
from daq.methods.uncertainty import inputs, model
from daq.methods.vcf.conversion import trade_densities
from drivers.replay import decode_again

Json = Mapping[str, Any]

_TABLES = """samples sample_details runs steps readings deviations repeats abandonments withdrawals
exclusions calibrations calibration_points determinations equipment equipment_certificates
corrections instruments""".split()  # noqa: SIM905
_METHODS = {"density": "iso5281-1980/1", "uncertainty": "gum-iso5281/1", "vcf": "astm-vcf/1"}
_PRECISION = {"pycnometer": ("0.0002", "0.0003"), "hydrometer": ("0.0003", "0.00045")}
_DETAILS = "customer contact tank lot condition sampled_by sampled_on received_on".split()  # noqa: SIM905


class Mismatch(Exception):
    """Something does not follow from the frames."""


def printed(stated: Json) -> tuple[list[str], list[str], bool]:
    """What the first page says, what some page says, and whether all have the watermark."""
    derived = stated["derived"]
    first_page = [
        f"Certificate {stated['number']}",
        f"Sample {stated['sample']}",
        f"Product {stated['product']}",
        f"Density at 20 °C, in vacuo {stated['density_20c_g_ml']} g/mL",
        f"U = {stated['expanded_uncertainty_g_ml']} g/mL",
        f"15 °C {derived['vacuo_15c_g_ml']} {derived['air_15c_g_ml']}",
        f"60 °F {derived['vacuo_60f_g_ml']} {derived['air_60f_g_ml']}",
    ]
    anywhere = [
        *filter(None, stated["lab"].values()),
        *stated["details"].values(),
        *stated["deviations"],
        *stated["notes"],
        f"Tested by {', '.join(stated['analysts'])}",
        f"Signed by {stated['authorised']['name']}",
    ]
    return first_page, anywhere, stated["simulated"]


def problems(stated: Json, tables: Mapping[str, Sequence[Json]]) -> Iterator[str]:
    rows = _Rows(tables)
    try:
        runs = {row["id"]: _Run(rows, row) for row in rows.tables["runs"]}
        for run in runs.values():
            run.recheck()
        (sample,) = rows.where("samples", "name", stated["sample"])
        facts, deviations = _facts(rows, sample, runs)
    except Mismatch as mismatch:
        yield f"In the evidence, {mismatch}."
        return
    for key, again in facts.items():
        if stated[key] != again:
            yield f"The certificate states {key} as {stated[key]}, but its evidence gives {again}."
    for text in deviations:
        if not any(text in each for each in stated["deviations"]):
            yield f"The certificate leaves out a deviation: {text}"


class _Rows:
    """A column that a row leaves out reads as None."""

    def __init__(self, tables: Mapping[str, Sequence[Json]]) -> None:
        if unknown := tables.keys() - set(_TABLES):
            raise ValueError(f"version 1 has no table {unknown.pop()}")
        self.tables = {
            name: [defaultdict(lambda: None, row) for row in sorted(tables.get(name, ()), key=_id)]
            for name in _TABLES
        }

    def where(self, table: str, column: str, value: object) -> list[Json]:
        return [row for row in self.tables[table] if row[column] == value]

    def get(self, table: str, record_id: int | None) -> Any:
        if record_id is None:
            return None
        (row,) = self.where(table, "id", record_id)
        return row

    def correction(self, certificate_id: int | None, reading: Decimal) -> Decimal:
        self.get("equipment_certificates", certificate_id)
        rows = self.where("corrections", "certificate_id", certificate_id)
        points = [(Decimal(row["reading"]), Decimal(row["correction"])) for row in rows]
        return correction_at(points, reading, certificate="its certificate")

    def certified(self, certificate_id: int | None) -> inputs.Certified | None:
        row = self.get("equipment_certificates", certificate_id)
        if row is None or row["expanded_uncertainty"] is None:
            return None
        figures = float(row["expanded_uncertainty"]), float(row["coverage_factor"])
        return inputs.Certified(row["id"], row["number"], *figures)


def _id(row: Json) -> int:
    return int(row["id"])


def _hold(row: Json, source: str, /, **again: object) -> None:
    for name, value in again.items():
        stored = row[name]
        if isinstance(value, float):
            same = math.isclose(stored, value, rel_tol=1e-12)
        else:
            same = value == (Decimal(stored) if isinstance(value, Decimal) else stored)
        if not same:
            raise Mismatch(
                f"record {row['id']}: {name} is {stored}, but from {source} it is {value}"
            )


def _corrected(step: Json) -> Decimal:
    return Decimal(step["value"]) + Decimal(step["correction"])


def _recheck_step(rows: _Rows, step: Json) -> None:
    instrument = rows.get("instruments", step["instrument_id"])
    wired = instrument is not None and instrument["protocol"] != "manual"
    counted = []
    for row in rows.where("readings", "step_id", step["id"]):
        if row["value"] is None:
            continue
        if wired:
            sent, received = (row[each].encode("latin-1") for each in ("sent", "received"))
            frame = decode_again(instrument["protocol"], instrument["profile"], sent, received)
            read = frame.value, frame.unit, frame.resolution, frame.stable
            source = "simulated" if instrument["simulated"] else "serial"
        else:
            read = Decimal(row["received"]), row["unit"], Decimal(0), True
            source = "manual" if instrument else "imported"
        _hold(row, "its frame", value=read[0], unit=read[1], source=source)
        counted += [read] * row["counted"]
    if step["failure"] is None:
        value = _value_of(step, counted, wired=wired)
        correction = rows.correction(step["certificate_id"], value)
        _hold(step, "its readings", value=value, correction=correction)


def _value_of(
    step: Json, counted: Sequence[tuple[Decimal, str, Decimal, bool]], *, wired: bool
) -> Decimal:
    """A weighing is the median of three stable readings within 0.2 mg; a bath, a steady mean."""
    values, units, resolutions, stable = zip(*counted, strict=True)
    weighed = step["name"].startswith("weigh")
    if not wired:
        value, sound = values[0], len(values) == 1
    elif weighed:
        value = statistics.median(values)
        sound = len(values) == 3 and all(stable) and max(resolutions) <= Decimal("0.0001")
        sound = sound and max(values) - min(values) <= Decimal("0.0002")
    else:
        mean = sum(values, Decimal(0)) / len(values)
        sound = max(*resolutions, *(abs(each - mean) for each in values)) <= Decimal("0.1")
        value = round_to(mean, "0.000001")
    if not sound or set(units) != {"g" if weighed else "C"}:
        raise Mismatch(f"record {step['id']}: its readings make no {step['name']}")
    return Decimal(value)


class _Run:
    def __init__(self, rows: _Rows, row: Json, before: float = math.inf) -> None:
        """As it stood before a record."""

        def own(table: str) -> list[Json]:
            return [each for each in rows.where(table, "run_id", row["id"]) if each["id"] < before]

        self.rows, self.row, self.name = rows, row, f"R-{row['number']}"
        self.vessel = rows.get("equipment", row["equipment_id"])
        self.steps, self.exclusions = own("steps"), own("exclusions")
        self.withdrawn = bool(own("withdrawals"))
        self.results = own("calibrations" if row["kind"] == "calibration" else "determinations")
        repeated = {repeat["step_id"] for repeat in own("repeats")}
        self.done = {
            (step["name"], step["filling"]): step
            for step in self.steps
            if step["failure"] is None and step["id"] not in repeated
        }
        plan = {("read-hydrometer", 0) if row["kind"] == "hydrometer" else ("weigh-empty", 0)}
        plan |= {
            (name, n + 1) for name in ("weigh-filled", "read-bath") for n in range(row["fillings"])
        }
        finished = plan <= self.done.keys() and not own("abandonments")
        self.result: Any = self.results[-1] if finished else None

    def recheck(self) -> None:
        for step in self.steps:
            _recheck_step(self.rows, step)
        for result in self.results:
            then = _Run(self.rows, self.row, result["id"] + 1)
            _hold(result, "this version", method=_METHODS["density"])
            {
                "calibration": then._recheck_line,
                "pycnometer": then._recheck_weighed,
                "hydrometer": then._recheck_floated,
            }[self.row["kind"]]()

    def weighed(self, number: int, claimed: Json) -> inputs.Weighed:
        empty = self.done.get(("weigh-empty", number)) or self.done["weigh-empty", 0]
        filled, bath = self.done["weigh-filled", number], self.done["read-bath", number]
        filling = calibration.Filling(
            calibration.mass_g(_corrected(empty), _corrected(filled)),
            Decimal(bath["left_arm"]) + Decimal(bath["right_arm"]),
            round_to(_corrected(bath), "0.1"),
        )
        steps = {"empty_step_id": empty, "filled_step_id": filled, "temperature_step_id": bath}
        _hold(claimed, self.name, **vars(filling), **{key: _id(s) for key, s in steps.items()})
        certified = (self.rows.certified(step["certificate_id"]) for step in steps.values())
        return inputs.Weighed(filling, date.fromisoformat(filled["performed_on"]), *certified)

    def calibrated(self) -> inputs.Calibrated:
        points = self.rows.where("calibration_points", "calibration_id", self.result["id"])
        numbered = zip(range(1, self.row["fillings"] + 1), points, strict=True)
        name, division = f"{self.vessel['name']}, {self.name}", Decimal(self.vessel["division"])
        return inputs.Calibrated(name, division, tuple(self.weighed(*each) for each in numbered))

    def floated(self) -> inputs.ByHydrometer:
        step, certificate_id = (
            self.done["read-hydrometer", 0],
            self.result["hydrometer_certificate_id"],
        )
        reading, temperature_c = (
            Decimal(step["hydrometer_reading"]),
            round_to(_corrected(step), "0.1"),
        )
        correction = self.rows.correction(certificate_id, reading)
        _hold(self.result, self.name, hydrometer_correction=correction, temperature_c=temperature_c)
        certified = map(self.rows.certified, (certificate_id, step["certificate_id"]))
        return inputs.ByHydrometer(reading + correction, temperature_c, *certified)

    def _recheck_line(self) -> None:
        marks = (Decimal(self.vessel[key]) for key in ("scale_min", "scale_max", "division"))
        fillings = [point.filling for point in self.calibrated().points]
        line = calibration.calibrate(fillings, calibration.Scale(*marks))
        figures = ("intercept_ml", "slope_ml_per_unit", "max_deviation_divisions")
        _hold(self.result, self.name, **{key: getattr(line, key) for key in figures})
        verdict = "accepted" if line.accepted else "rejected"
        _hold(self.result, self.name, verdict=verdict, equipment_id=self.vessel["id"])
        rows = self.rows.where("calibration_points", "calibration_id", self.result["id"])
        for row, point in zip(rows, line.points, strict=True):
            volume_ml, off = point.volume_20c_ml, point.deviation_divisions
            _hold(row, self.name, volume_20c_ml=volume_ml, deviation_divisions=off)

    def _recheck_weighed(self) -> None:
        line = self.rows.get("calibrations", self.result["calibration_id"])
        _hold(line, self.name, verdict="accepted", equipment_id=self.vessel["id"])
        filling, fitted = (
            self.weighed(1, self.result).filling,
            (line["intercept_ml"], line["slope_ml_per_unit"]),
        )
        self._hold_density(density.by_pycnometer(self.row["product"], filling, *fitted))

    def _recheck_floated(self) -> None:
        read = self.floated()
        found = density.by_hydrometer(
            self.row["product"], read.corrected_reading, read.temperature_c
        )
        self._hold_density(found)

    def _hold_density(self, found: density.Density) -> None:
        keys = ("density_20c_g_ml", "factor", "volume_20c_ml")
        _hold(self.result, self.name, **{key: getattr(found, key) for key in keys})

    def uses(self) -> list[tuple[Json, Json, Json | None]]:
        """Each piece of equipment: as registered, as found, and its certificate."""
        get, found = self.rows.get, []
        for step in self.done.values():
            if instrument := get("instruments", step["instrument_id"]):
                item = get("equipment", instrument["equipment_id"])
                found.append((item, instrument, step["certificate_id"]))
        if self.row["kind"] == "hydrometer":
            found.append((self.vessel, self.vessel, self.result["hydrometer_certificate_id"]))
        return [(item, seen, get("equipment_certificates", key)) for item, seen, key in found]


def _facts(rows: _Rows, sample: Json, runs: Mapping[int, _Run]) -> tuple[Json, list[str]]:
    finished = [run for run in runs.values() if run.row["sample_id"] == sample["id"] and run.result]
    counted = [run for run in finished if not run.exclusions]
    lines = {
        run: runs[rows.get("calibrations", run.result["calibration_id"])["run_id"]]
        for run in finished
        if run.row["kind"] == "pycnometer"
    }
    calibrations = list(dict.fromkeys(lines[run] for run in counted if run in lines))
    behind = [*calibrations, *counted]
    details = (rows.where("sample_details", "sample_id", sample["id"]) or [defaultdict(str)])[-1]
    product, method = counted[0].row["product"], counted[0].row["kind"]
    repeatability, reproducibility = _PRECISION[method]
    together = combine([run.result["density_20c_g_ml"] for run in counted], Decimal(repeatability))
    if (
        together.density_g_ml is None
        or any(run.withdrawn for run in behind)
        or any(run.row["kind"] != method for run in counted)
        or details["product"] not in (None, "", product)
    ):
        raise Mismatch("the determinations that count give no result")
    if method == "hydrometer":
        budget = model.hydrometer_budget(product, [run.floated() for run in counted])
    else:
        weighed = [
            inputs.ByPycnometer(lines[r].calibrated(), r.weighed(1, r.result)) for r in counted
        ]
        budget = model.pycnometer_budget(product, weighed)
    reported = round_to(together.density_g_ml, "0.0001")
    uses = [use for run in behind for use in run.uses()]
    equipment = [_equipment(*use) for use in uses]
    facts = {
        "product": product,
        "details": {key: details[key] for key in _DETAILS if details[key]},
        "method": method,
        "density_20c_g_ml": f"{reported:f}",
        "expanded_uncertainty_g_ml": f"{budget.reported_uncertainty:f}",
        "coverage_factor": _text(budget.coverage_factor, 2),
        "coverage_percent": "95",
        "derived": {
            k: _text(v, 4) for k, v in trade_densities(product, reported)._asdict().items()
        },
        "replicates": {
            "taken": together.action,
            "density_20c_g_ml": _text(together.density_g_ml, 6),
            "range_g_ml": _text(together.range_g_ml, 6),
            "limit_g_ml": _text(together.limit_g_ml, 6),
            "repeatability_g_ml": repeatability,
            "reproducibility_g_ml": reproducibility,
        },
        "determinations": [_determination(run, lines.get(run)) for run in counted],
        "left_out": [_determination(run, lines.get(run)) for run in finished if run.exclusions],
        "calibrations": [_calibration(run) for run in calibrations],
        "equipment": [
            each for place, each in enumerate(equipment) if each not in equipment[:place]
        ],
        "analysts": list(
            dict.fromkeys(s["operator"] for run in counted for s in run.done.values())
        ),
        "traceable": not any(run.row["import_id"] for run in behind)
        and all(c and c["issuer"] and c["number"] and c["calibrated_on"] for _, _, c in uses),
        "simulated": any(
            seen["simulated"] for run in (*finished, *lines.values()) for _, seen, _ in run.uses()
        ),
        "methods": _METHODS,
    }
    steps = {step["id"] for run in behind for step in run.done.values()}
    return facts, [row["text"] for row in rows.tables["deviations"] if row["step_id"] in steps]


def _text(value: Decimal | float, decimals: int) -> str:
    return f"{round_to(value, f'1e-{decimals}'):f}"


def _equipment(item: Json, as_found: Json, certificate: Json | None) -> Json:
    particulars = ("issuer", "number", "calibrated_on", "due_on")
    return {
        "name": item["name"],
        "kind": item["kind"],
        "model": item["model"] or as_found["model"],
        "serial_number": as_found["serial_number"] or item["serial_number"],
        "certificate": certificate and {key: certificate[key] for key in particulars},
    }


def _determination(run: _Run, line: _Run | None) -> Json:
    return {
        "run": run.name,
        "date": run.result["performed_on"],
        "equipment": run.vessel["name"],
        "calibration": line.name if line else None,
        "temperature_c": run.result["temperature_c"],
        "density_20c_g_ml": _text(run.result["density_20c_g_ml"], 6),
        **({"reason": run.exclusions[0]["reason"]} if run.exclusions else {}),
    }


def _calibration(run: _Run) -> Json:
    return {
        "run": run.name,
        "date": run.result["performed_on"],
        "pycnometer": run.vessel["name"],
        "model": run.vessel["model"],
        "serial_number": run.vessel["serial_number"],
        "max_deviation_divisions": _text(run.result["max_deviation_divisions"], 3),
    }
