"""Collect a check liquid's unrounded results for a period, for statistics and reports."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from daq.engine.search import find_runs
from daq.lab.errors import Refused
from daq.messages import Operation, suggest
from daq.methods.precision import Summary, summarise
from daq.procedures.determination import Determination
from daq.quality import charts
from daq.quality.site_limits import known_density_at
from daq.runs import validity
from daq.runs.sample_lookup import find_sample
from db.records import Records
from db.rows import not_none
from db.schema import CheckLiquidRow

_NO_LIMIT = 10**9


@dataclass(frozen=True)
class LiquidResults:
    """A check liquid's determinations by one test method, oldest first."""

    name: str
    liquid: CheckLiquidRow  # the known density
    charted: list[Determination]  # with excluded determinations, but not invalidated ones

    @property
    def method(self) -> str:
        """The name of the procedure, such as "pycnometer"."""
        return self.charted[0].kind

    @cached_property
    def runs(self) -> list[Determination]:
        """The determinations that count in the statistics: those that are not excluded."""
        return [run for run in self.charted if not run.exclusion]

    @property
    def values_g_ml(self) -> list[float]:
        """The unrounded density at 20 °C of each of `runs`."""
        return [not_none(run.finished_result.density_20c_g_ml) for run in self.runs]

    @property
    def days(self) -> list[date]:
        """The different dates of `runs`, in order."""
        return sorted({run.day for run in self.runs})

    @cached_property
    def summary(self) -> Summary:
        """The mean and the scatter. At least two determinations must count."""
        return summarise(self.values_g_ml)

    def is_simulated(self, records: Records) -> bool:
        """Return whether any determination that counts depends on a simulated reading."""
        return any(validity.is_simulated(records, run) for run in self.runs)

    def chart(self, records: Records) -> charts.Chart:
        """Return the control chart of these determinations, with the limits of the last one."""
        chart = charts.liquid_chart(records, self.name, self.liquid, self.charted, is_current=False)
        return charts.with_simulated_flags(records, chart)


def find_check_liquid(records: Records, name: str) -> CheckLiquidRow:
    """Return a check liquid's latest known density. Raises Refused for any other sample."""
    sample = find_sample(records, name)
    if liquid := charts.known_densities_by_sample(records).get(sample.id):
        return liquid
    raise Refused(
        "The sample “{sample}” is not a check liquid. The control charts show the names of the "
        "check liquids.",
        suggest(Operation.SHOW_CONTROL_CHART),
        sample=sample.name,
    )


def liquid_results(
    records: Records,
    name: str,
    since: date | None = None,
    until: date | None = None,
    limit: int = _NO_LIMIT,
) -> list[LiquidResults]:
    """Return a check liquid's results in a period, in groups. The latest group is last.

    Each group has one test method and one known density, because a new known density may belong to
    a new bottle. Only the latest `limit` runs of the period are read.
    """
    sample_id, name = find_check_liquid(records, name).sample_id, find_sample(records, name).name
    runs = find_runs(records, sample=name, since=since, until=until, limit=limit)
    groups: dict[tuple[CheckLiquidRow, str], list[Determination]] = {}
    for run in charts.charted_runs(records, runs):  # newest first
        liquid = known_density_at(records, sample_id, run.results[0].id)
        groups.setdefault((liquid, run.kind), []).append(run)
    return [
        LiquidResults(name, liquid, group[::-1]) for (liquid, _), group in reversed(groups.items())
    ]
