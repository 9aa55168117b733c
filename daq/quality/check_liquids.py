"""Find and assess the determinations of check liquids before and after a run."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import NamedTuple

from daq.engine.search import load_run, runs_near
from daq.methods import control
from daq.procedures.determination import Determination
from daq.quality.charts import has_density_at_20c, known_densities_by_sample
from daq.quality.site_limits import known_density_at, limits_of_run, site_limits
from daq.runs.run import Run
from daq.runs.validity import equipment_of, invalidation_reason
from db.records import MAX_RECORD_ID, Records
from db.rows import not_none
from db.schema import CheckLiquidRow, DeterminationRow, RunRow, SampleRow

_RUNS_BEFORE_AND_AFTER = control.RUN_LENGTH + 3
_FEW_RUNS = 4


class CheckLiquidPoint(NamedTuple):
    """A point on a check liquid's chart, and the chart's signal when the point was added."""

    liquid: str
    run: Determination
    deviation_g_ml: float
    state: control.State
    signal: str | None = None
    cleared_by: str | None = None  # why a point that was beyond an action limit no longer is
    is_charted: bool = True
    site_mean_g_ml: float | None = None  # as a deviation, if the lab's own limits judge the point


def time_order(run: Run) -> tuple[date, int]:
    """Return a key that sorts runs by time. The run must have a completed step."""
    return run.day, run.last_step.id


def charts_around(records: Records, run: Run) -> Iterator[list[CheckLiquidPoint]]:
    """Yield the points near the run's date for each check liquid and method, oldest first."""
    for liquid in known_densities_by_sample(records).values():
        if liquid.sample_id != run.record.sample_id:
            # With fewer later points, fewer statuses depend on each day's new point.
            charts = _points_near(records, liquid, run.day, _FEW_RUNS)
            if not _has_later_check_of_all_equipment(records, run, liquid, charts):
                charts = _points_near(records, liquid, run.day, _RUNS_BEFORE_AND_AFTER)
            yield from charts


def assessed_history(records: Records, liquid: CheckLiquidRow) -> list[list[CheckLiquidPoint]]:
    """Return all the points of a check liquid for each method, oldest first."""
    return _points_near(records, liquid, date.min, MAX_RECORD_ID)


def _has_later_check_of_all_equipment(
    records: Records, run: Run, liquid: CheckLiquidRow, charts: list[list[CheckLiquidPoint]]
) -> bool:
    """Return whether a point within the action limits makes the omitted, later points irrelevant.

    That point must be after the run, and must have used all the equipment of the run.
    """
    points = [point for chart in charts for point in chart]
    if not points or records.revisions_involving(RunRow.sample_id, liquid.sample_id):
        return False  # a moved run is included whatever its date
    last_start = max(point.run.record.started_on for point in points)
    return any(
        time_order(run) < time_order(point.run)
        and point.run.day < last_start
        and point.state != "action"
        and set(equipment_of(records, run)) <= set(equipment_of(records, point.run))
        for point in points
    )


def _points_near(
    records: Records, liquid: CheckLiquidRow, day: date, count_after: int
) -> list[list[CheckLiquidPoint]]:
    def load_points() -> list[list[CheckLiquidPoint]]:
        candidates = runs_near(records, liquid.sample_id, day, _RUNS_BEFORE_AND_AFTER, count_after)
        moves = records.revisions_involving(RunRow.sample_id, liquid.sample_id)
        candidates += (load_run(records, move.record_id) for move in moves if move.id > liquid.id)
        distinct = {run.id: run for run in candidates}.values()
        runs = sorted(
            (run for run in distinct if isinstance(run, Determination) and has_density_at_20c(run)),
            key=time_order,
        )
        return [
            list(_assess_points(records, liquid, [run for run in runs if type(run) is method]))
            for method in dict.fromkeys(map(type, runs))
        ]

    return records.cached((_points_near, liquid, day, count_after), load_points)


def _assess_points(
    records: Records, liquid: CheckLiquidRow, runs: list[Determination]
) -> Iterator[CheckLiquidPoint]:
    """Yield the points, each with the chart's signal when the point was added."""
    default = _default_limits(runs[0])
    deviations_by_limits: dict[control.Limits, list[float]] = defaultdict(list)
    for run in runs:
        limits = _site_limits(records, liquid, run) or default
        deviations_g_ml = deviations_by_limits[limits]
        point, charted_g_ml = records.cached(
            (_point_of, liquid.id, run, limits), partial(_point_of, records, liquid, run, limits)
        )
        if charted_g_ml is not None:
            deviations_g_ml.append(charted_g_ml)
        if point and point.cleared_by:
            yield point
        elif point:
            signal = control.out_of_control_signal(deviations_g_ml, limits)
            yield point._replace(signal=signal) if signal else point


def _point_of(
    records: Records, liquid: CheckLiquidRow, run: Determination, limits: control.Limits
) -> tuple[CheckLiquidPoint | None, float | None]:
    """Return a run's point without its signal, and the deviation that the chart shows now.

    A point beyond an action limit remains, even if its run is changed.
    """
    name = records.get(SampleRow, liquid.sample_id).name
    first_g_ml = _deviation_g_ml(records, liquid, run.results[0])
    own = limits if isinstance(limits, control.SiteLimits) else None
    was_beyond_limit = (own or _default_limits(run)).state(first_g_ml) == "action"
    first_point = CheckLiquidPoint(
        name, run, first_g_ml, "action", site_mean_g_ml=own.centre if own else None
    )
    sample_id, is_invalid = run.record.sample_id, invalidation_reason(records, run)
    if sample_id != liquid.sample_id or is_invalid:
        is_renamed = sample_id in known_densities_by_sample(records).keys() - {liquid.sample_id}
        if was_beyond_limit and not is_renamed and (run.withdrawal or not is_invalid):
            change = "withdrawn" if run.withdrawal else "moved to another sample"
            cleared_by = f"the determination was {change}"
            return first_point._replace(cleared_by=cleared_by, is_charted=False), None
        return None, None
    deviation_g_ml = _deviation_g_ml(records, liquid, run.finished_result)
    if own:  # these limits belong to the known density of the first result
        corrected_g_ml, original_g_ml = (run.results[n].density_20c_g_ml for n in (-1, 0))
        deviation_g_ml = first_g_ml + not_none(corrected_g_ml) - not_none(original_g_ml)
    state = limits.state(deviation_g_ml)
    latest_known_g_ml = float(liquid.density_20c_g_ml)
    as_charted_g_ml = not_none(run.finished_result.density_20c_g_ml) - latest_known_g_ml
    charted_state = state if own else limits.state(as_charted_g_ml)
    if was_beyond_limit and {state, charted_state} != {"action"}:
        corrected = "the liquid's known density" if state == "action" else "the determination"
        return first_point._replace(cleared_by=f"{corrected} was corrected"), deviation_g_ml
    return first_point._replace(deviation_g_ml=deviation_g_ml, state=state), deviation_g_ml


def _deviation_g_ml(records: Records, liquid: CheckLiquidRow, result: DeterminationRow) -> float:
    """Return the result minus the density that was known at the time."""
    known = known_density_at(records, liquid.sample_id, result.id)
    return not_none(result.density_20c_g_ml) - float(known.density_20c_g_ml)


def _default_limits(run: Determination) -> control.Limits:
    return control.liquid_limits(0, run.precision.reproducibility_g_ml)


def _site_limits(
    records: Records, liquid: CheckLiquidRow, run: Determination
) -> control.SiteLimits | None:
    def find() -> control.SiteLimits | None:
        row = limits_of_run(records, liquid.sample_id, run)
        return site_limits(records, row, as_deviations=True) if row else None

    return records.cached((_site_limits, liquid.id, run), find)
