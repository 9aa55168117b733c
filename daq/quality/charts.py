"""Quality control: balance checks, check liquids, and the histories that are charted."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from sqlalchemy import bindparam, exists, select

from daq.bench.search import find_runs, open_runs
from daq.bench.start import Setup, start_balance_check
from daq.equipment import register as equipment
from daq.lab import text
from daq.lab.errors import NotFound
from daq.lab.folder import Lab
from daq.methods import control
from daq.methods.control import Limits
from daq.review.run_views import View
from daq.review.sample_views import check_density
from daq.runs import standing
from daq.runs.history import Run, RunKind, find_run, load_run, name_of
from daq.samples.result import sample_for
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
    charts = _charts(records, name, limit)
    for point in (point for chart in charts for point in chart["points"]):
        point["simulated"] = standing.is_simulated(records, find_run(records, point["run"]))
    return charts


def out_of_control(records: Records) -> list[View]:
    """The charts that signal. The bench page asks each time, so this loads few runs."""
    return [chart for chart in _charts(records, None, 2 * control.RUN_LENGTH) if chart["signal"]]


def _charts(records: Records, name: str | None, limit: int) -> list[View]:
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
    runs = find_runs(records, sample=name, limit=limit)
    runs = [run for run in reversed(runs) if not standing.withdrawn_because(records, run)]
    for method in (RunKind.PYCNOMETER, RunKind.HYDROMETER):
        limits = control.liquid_limits(float(reference_g_ml), method)
        points = [
            _point(run.name, run.result, run.result.density_20c_g_ml, limits)
            for run in runs
            if run.kind is method and run.result
        ]
        if points:
            title = f"Density of {name} by {method}"
            yield _chart("check-liquid", name, title, "g/mL", limits, points)


_runs, _checks, _lines = schema.runs.c, schema.balance_checks.c, schema.calibrations.c
_LATEST_CHECKS = (
    select(schema.balance_checks, _runs.number, _runs.equipment_id)
    .join(schema.runs, _runs.id == _checks.run_id)
    .where(_checks.balance_id == bindparam("balance_id"))
    .order_by(_checks.id.desc())
    .limit(bindparam("limit"))
)
_ACCEPTED_LINES = (
    select(schema.calibrations, _runs.number)
    .join(schema.runs, _runs.id == _lines.run_id)
    .where(
        _lines.equipment_id == bindparam("pycnometer_id"),
        _lines.verdict == "accepted",
        ~exists().where(schema.withdrawals.c.run_id == _lines.run_id),
    )
    .order_by(_lines.in_force_from, _lines.id)
)


def _weight_charts(records: Records, balance: Record, limit: int) -> Iterator[View]:
    by_weight = defaultdict(list)
    for check in reversed(records.select(_LATEST_CHECKS, balance_id=balance.id, limit=limit)):
        by_weight[check.equipment_id].append(check)
    for weight_id, checks in by_weight.items():
        weight = records.get(schema.equipment, weight_id).name
        # Each point is judged by the limit of its own day, and the chart shows the latest.
        limits = [Limits(0.0, float(check.limit_mg)) for check in checks]
        points = [
            _point(name_of(check), check, float(check.error_mg), own)
            for check, own in zip(checks, limits, strict=True)
        ]
        title = f"Error of {balance.name} at {weight}"
        yield _chart("check-weight", weight, title, "mg", limits[-1], points)


def _volume_charts(records: Records, pycnometer: Record, limit: int) -> Iterator[View]:
    void_since = standing.earliest_void_day(records)
    lines = [
        line
        for line in records.select(_ACCEPTED_LINES, pycnometer_id=pycnometer.id)
        if line.performed_on < void_since
        or not standing.withdrawn_because(records, load_run(records, line.run_id))
    ]
    if not lines:
        return
    mid_scale = float(pycnometer.scale_min + pycnometer.scale_max)  # of the two arms together
    volumes_ml = [line.intercept_ml + line.slope_ml_per_unit * mid_scale for line in lines]
    limits = control.volume_limits(volumes_ml[0])
    points = [
        _point(name_of(line), line, volume_ml, limits)
        for line, volume_ml in zip(lines[-limit:], volumes_ml[-limit:], strict=True)
    ]
    title = f"Volume of {pycnometer.name} at mid-scale"
    yield _chart("pycnometer", pycnometer.name, title, "mL", limits, points)


def _point(run: str, result: Record, value: float, limits: Limits) -> View:
    return {"run": run, "date": result.performed_on, "value": value, "state": limits.state(value)}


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
