"""The trend of each product's density over time."""

from collections import defaultdict
from collections.abc import Iterable

from daq.findings.rules import findings_about
from daq.methods.rounding import round_up
from daq.quality.plots import Trend, TrendPoint
from daq.samples.result import load_sample
from db.records import Records
from db.schema import SampleRow


def density_trends(records: Records, samples: Iterable[SampleRow]) -> list[Trend]:
    """Return one trend for each product that has a result among these samples.

    A point is dated by its sampling if that date is known, and otherwise by its last test.
    """
    points: dict[str, list[TrendPoint]] = defaultdict(list)
    for row in sorted(samples, key=lambda row: row.id):
        sample = load_sample(records, row.name)
        if not sample.obstacle and (at_20c_g_ml := sample.result.reported_20c_g_ml):
            point = TrendPoint(
                sample.details.sampled_on or max(run.day for run in sample.counted),
                sample.name,
                at_20c_g_ml,
                round_up(sample.budget(records).reported_uncertainty, sample.method.rounding_step),
                in_doubt=any(
                    finding.needs_attention for finding in findings_about(records, sample)
                ),
                simulated=sample.is_simulated(records),
            )
            points[sample.product].append(point)
    return [
        Trend(product, sorted(series, key=lambda point: point.day))
        for product, series in points.items()
    ]
