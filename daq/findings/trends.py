"""Density over time."""

from collections import defaultdict
from collections.abc import Iterable

from daq.findings.findings import findings_about
from daq.methods.rounding import round_up
from daq.quality.plots import Trend, TrendPoint
from daq.samples.result import load_sample
from db.records import Records
from db.schema import SampleRow


def trends(records: Records, samples: Iterable[SampleRow]) -> list[Trend]:
    """One for each product among those that have a result, by the day of sampling if known."""
    points: dict[str, list[TrendPoint]] = defaultdict(list)
    for row in sorted(samples, key=lambda row: row.id):
        sample = load_sample(records, row.name)
        if not sample.obstacle and (at_20c_g_ml := sample.result.reported_20c_g_ml):
            point = TrendPoint(
                sample.details.sampled_on or max(run.day for run in sample.counted),
                sample.name,
                at_20c_g_ml,
                round_up(sample.budget(records).reported_uncertainty, sample.method.reported_to),
                in_doubt=any(each.needs_attention for each in findings_about(records, sample)),
                simulated=sample.is_simulated(records),
            )
            points[sample.product].append(point)
    return [Trend(name, sorted(each, key=lambda p: p.day)) for name, each in points.items()]
