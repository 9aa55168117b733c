"""The determinations of check liquids on either side of a run."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from daq.bench.search import find_runs
from daq.lab import text
from daq.methods import control
from daq.procedures.determination import Determination
from daq.quality.charts import check_liquids
from daq.runs.run import Run
from daq.runs.standing import withdrawn_because
from db.records import Records
from db.schema import CheckLiquidRow, SampleRow

_RUNS_EACH_WAY = control.RUN_LENGTH + 3


class Checked(NamedTuple):
    """A point of a check liquid's chart, with what the chart signalled once it was there."""

    run: Determination
    off_g_ml: float
    state: control.State
    signal: str | None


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
    since, found = text.today() - within, []
    for liquid in check_liquids(records).values():
        name = records.get(SampleRow, liquid.sample_id).name
        for run in find_runs(records, sample=name, since=since, limit=within.days):
            if (
                isinstance(run, Determination)
                and run.result
                and _judged([run], liquid)[0].state != "within"
            ):
                found.append(run)
    return found


def _near(records: Records, liquid: CheckLiquidRow, day: date) -> list[list[Checked]]:
    def work_out() -> list[list[Checked]]:
        name = records.get(SampleRow, liquid.sample_id).name
        found = find_runs(records, sample=name, until=day, limit=_RUNS_EACH_WAY)
        found += find_runs(records, sample=name, since=day, limit=_RUNS_EACH_WAY, oldest_first=True)
        runs = [
            run
            for run in {run.id: run for run in found}.values()
            if isinstance(run, Determination) and run.result and not withdrawn_because(records, run)
        ]
        runs.sort(key=place)
        methods = dict.fromkeys(map(type, runs))
        return [_judged([run for run in runs if type(run) is each], liquid) for each in methods]

    return records.remembered((_near, liquid, day), work_out)


def _judged(runs: list[Determination], liquid: CheckLiquidRow) -> list[Checked]:
    limits = control.liquid_limits(float(liquid.density_20c_g_ml), runs[0].precision)
    values = [run.found.density_20c_g_ml for run in runs]
    return [
        Checked(
            run, value - limits.centre, limits.state(value), control.signal(values[:count], limits)
        )
        for count, (run, value) in enumerate(zip(runs, values, strict=True), 1)
    ]
