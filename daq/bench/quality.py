"""Quality control: balance checks, check liquids, and the histories that are charted."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from sqlalchemy import select

from daq import text
from daq.bench import equipment, standing
from daq.bench.run import Run, RunKind, load_run
from daq.bench.sample_views import check_density
from daq.bench.samples import sample_for
from daq.bench.search import find_runs, open_runs
from daq.bench.start import Setup, start_balance_check
from daq.bench.views import View
from daq.errors import NotFound
from daq.lab import Lab
from daq.methods import control
from daq.methods.control import Limits
from db import schema
from db.ledger import Ledger
from db.records import Record, Records

CHARTED_KINDS = ("balance", "check-weight", "pycnometer")


def balance_check(lab: Lab, weight: str, setup: Setup) -> Run:
    """The check that was left open with this weight and balance, or else a new one."""
    with lab.reading() as records:
        item = equipment.find(records, weight, "check-weight")
        for run in open_runs(records):
            if (run.equipment.id, run.record.balance) == (item.id, setup.balance):
                return run
    return start_balance_check(lab, weight, setup)


def set_check_liquid(ledger: Ledger, name: str, density_20c_g_ml: Decimal) -> Record:
    """Chart a sample's determinations against this density, which replaces any earlier one."""
    check_density(density_20c_g_ml)
    sample = sample_for(ledger, name, None)
    ledger.append(schema.check_liquids, sample_id=sample.id, density_20c_g_ml=density_20c_g_ml)
    return sample


def histories(records: Records, name: str | None = None, *, limit: int = 50) -> list[View]:
    """The charts that have points, each from its subject's latest `limit` runs, oldest first.

    `name` picks those of one check liquid, balance, check weight or pycnometer.
    """
    liquids = {
        records.get(schema.samples, row.sample_id).name: row.density_20c_g_ml
        for row in records.where(schema.check_liquids)
    }
    items = equipment.listed(records)
    if name is not None:
        name = text.name(name, "The name")
        if name not in (*liquids, *(item.name for item in items if item.kind in CHARTED_KINDS)):
            raise NotFound(
                f"No check liquid, balance, check weight or pycnometer is named {name!r}. "
                "`pycnolab qc history` shows all that are charted."
            )
    charts: list[View] = []
    for liquid, reference_g_ml in liquids.items():
        if name in (None, liquid):
            charts += _liquid_charts(records, liquid, reference_g_ml, limit)
    for item in items:
        if item.kind == "balance":
            weighed = _weight_charts(records, item, limit)
            charts += (each for each in weighed if name in (None, item.name, each["name"]))
        elif item.kind == "pycnometer" and name in (None, item.name):
            charts += _volume_charts(records, item, limit)
    return charts


def _liquid_charts(
    records: Records, name: str, reference_g_ml: Decimal, limit: int
) -> Iterator[View]:
    """Leaving a determination out of a result does not take it off the chart; withdrawing does."""
    runs = [run for run in find_runs(records, sample=name, limit=limit) if _stands(records, run)]
    for method in (RunKind.PYCNOMETER, RunKind.HYDROMETER):
        limits = control.liquid_limits(float(reference_g_ml), method)
        points = [
            _point(records, run, run.result.density_20c_g_ml, limits)
            for run in reversed(runs)
            if run.kind is method and run.result
        ]
        if points:
            title = f"Density of {name} by {method}"
            yield _chart("check-liquid", name, title, "g/mL", limits, points)


def _weight_charts(records: Records, balance: Record, limit: int) -> Iterator[View]:
    checks, by_weight = schema.balance_checks, defaultdict(list)
    query = select(checks).where(checks.c.balance_id == balance.id).order_by(checks.c.id.desc())
    for check in reversed(records.select(query.limit(limit))):
        run = load_run(records, check.run_id)
        by_weight[run.equipment.name].append((run, check))
    for weight, made in by_weight.items():
        # Each point is judged by the limit of its own day, and the chart shows the latest.
        limits = [Limits(0.0, float(check.limit_mg)) for _, check in made]
        points = [
            _point(records, run, float(check.error_mg), own)
            for (run, check), own in zip(made, limits, strict=True)
        ]
        title = f"Error of {balance.name} at {weight}"
        yield _chart("check-weight", weight, title, "mg", limits[-1], points)


def _volume_charts(records: Records, pycnometer: Record, limit: int) -> Iterator[View]:
    lines = schema.calibrations.c
    accepted = select(lines.run_id).where(
        lines.equipment_id == pycnometer.id, lines.verdict == "accepted"
    )
    latest = accepted.order_by(lines.in_force_from.desc(), lines.id.desc()).limit(limit)
    runs = [load_run(records, row.run_id) for row in reversed(records.select(latest))]
    if not (runs := [run for run in runs if _stands(records, run)]):
        return
    oldest_first = records.select(accepted.order_by(lines.in_force_from, lines.id))
    first = next(
        run for row in oldest_first if _stands(records, run := load_run(records, row.run_id))
    )
    limits = control.volume_limits(_mid_scale_ml(first))
    points = [_point(records, run, _mid_scale_ml(run), limits) for run in runs]
    title = f"Volume of {pycnometer.name} at mid-scale"
    yield _chart("pycnometer", pycnometer.name, title, "mL", limits, points)


def _mid_scale_ml(calibration: Run) -> float:
    assert calibration.result is not None
    line, scale = calibration.result, equipment.scale_of(calibration.equipment)
    return float(line.intercept_ml + line.slope_ml_per_unit * float(scale.lowest + scale.highest))


def _stands(records: Records, run: Run) -> bool:
    return run.result is not None and not standing.withdrawn_because(records, run)


def _point(records: Records, run: Run, value: float, limits: Limits) -> View:
    assert run.result is not None
    return {
        "run": run.name,
        "date": run.result.performed_on,
        "value": value,
        "state": limits.state(value),
        "simulated": standing.is_simulated(records, run),
    }


def _chart(
    kind: str, name: str, title: str, unit: str, limits: Limits, points: Sequence[View]
) -> View:
    return {
        "kind": kind,
        "name": name,
        "title": title,
        "unit": unit,
        "centre": limits.centre,
        "warning": limits.warning,
        "action": limits.action,
        "points": points,
        "signal": control.signal([point["value"] for point in points], limits),
    }
