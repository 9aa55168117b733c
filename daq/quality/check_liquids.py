"""The determinations of check liquids on either side of a run."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from daq.engine.search import find_runs, load_run
from daq.lab.local_time import lab_today
from daq.methods import control
from daq.procedures.determination import Determination
from daq.quality.charts import check_liquids, has_a_point
from daq.runs.run import Run
from daq.runs.standing import withdrawn_because
from db.records import Records
from db.rows import not_none
from db.schema import CheckLiquidRow, DeterminationRow, RunRow, SampleRow

RUNS_EACH_WAY = control.RUN_LENGTH + 3


class Checked(NamedTuple):
    """A point of a check liquid's chart, with what the chart signalled once it was there."""

    liquid: str
    run: Determination
    off_g_ml: float
    state: control.State
    signal: str | None = None
    cleared_by: str | None = None  # it was out when it was made, and is not now
    charted: bool = True


def place(run: Run) -> tuple[date, int]:
    """In time, for a run that has a step."""
    return run.day, run.last_step.id


def charts_around(records: Records, run: Run) -> Iterator[list[Checked]]:
    """For each check liquid and method, its points near the run's day, oldest first."""
    for liquid in check_liquids(records).values():
        if liquid.sample_id != run.record.sample_id:
            yield from _near(records, liquid, run.day)


def recently_out(records: Records, within: timedelta) -> list[Determination]:
    """The determinations of check liquids that were beyond a warning limit."""
    since, found = lab_today(records) - within, []
    for liquid in check_liquids(records).values():
        name = records.get(SampleRow, liquid.sample_id).name
        for run in find_runs(records, sample=name, since=since, limit=within.days):
            if isinstance(run, Determination) and has_a_point(run):
                offs = (_off_g_ml(records, liquid, each) for each in run.results)
                found += [run] * any(_state(run, off_g_ml) != "within" for off_g_ml in offs)
    return found


def _near(records: Records, liquid: CheckLiquidRow, day: date) -> list[list[Checked]]:
    def work_out() -> list[list[Checked]]:
        name = records.get(SampleRow, liquid.sample_id).name
        found = find_runs(records, sample=name, until=day, limit=RUNS_EACH_WAY)
        found += find_runs(records, sample=name, since=day, limit=RUNS_EACH_WAY, oldest_first=True)
        moves = records.moves(RunRow.sample_id, liquid.sample_id)
        found += (load_run(records, each.record_id) for each in moves if each.id > liquid.id)
        once = {run.id: run for run in found}.values()
        runs = sorted(
            (r for r in once if isinstance(r, Determination) and has_a_point(r)), key=place
        )
        return [
            list(_judged(records, liquid, [run for run in runs if type(run) is method]))
            for method in dict.fromkeys(map(type, runs))
        ]

    return records.cached((_near, liquid, day), work_out)


def _judged(
    records: Records, liquid: CheckLiquidRow, runs: list[Determination]
) -> Iterator[Checked]:
    """A point that was out cannot be made to vanish, whatever is done to it afterwards."""
    name, limits = records.get(SampleRow, liquid.sample_id).name, _limits(runs[0])
    so_far: list[float] = []
    for run in runs:
        first_g_ml = _off_g_ml(records, liquid, run.results[0])
        was_out = _state(run, first_g_ml) == "action"
        if run.record.sample_id != liquid.sample_id or withdrawn_because(records, run):
            renamed = run.record.sample_id in check_liquids(records).keys() - {liquid.sample_id}
            if was_out and not renamed and (run.withdrawal or not withdrawn_because(records, run)):
                how = "withdrawn" if run.withdrawal else "moved to another sample"
                yield Checked(name, run, first_g_ml, "action", None, f"it was {how}", charted=False)
            continue
        so_far.append(off_g_ml := _off_g_ml(records, liquid, run.found))
        as_charted_g_ml = not_none(run.found.density_20c_g_ml) - float(liquid.density_20c_g_ml)
        if was_out and any(limits.state(each) != "action" for each in (off_g_ml, as_charted_g_ml)):
            what = "the liquid's known density" if limits.state(off_g_ml) == "action" else "it"
            yield Checked(name, run, first_g_ml, "action", None, f"{what} was corrected")
        else:
            yield Checked(
                name, run, off_g_ml, limits.state(off_g_ml), control.signal(so_far, limits)
            )


def _off_g_ml(records: Records, liquid: CheckLiquidRow, result: DeterminationRow) -> float:
    """From the liquid's known density at the time: a later one may be a new bottle's."""
    known = records.where(CheckLiquidRow.sample_id, liquid.sample_id)
    then = next((row for row in reversed(known) if row.id < result.id), known[0])
    return not_none(result.density_20c_g_ml) - float(then.density_20c_g_ml)


def _limits(run: Determination) -> control.Limits:
    return control.liquid_limits(0, run.precision)


def _state(run: Determination, off_g_ml: float) -> control.State:
    return _limits(run).state(off_g_ml)
