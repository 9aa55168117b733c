"""Measure the signals of control limits from a laboratory's own results, on simulated data.

Run `python -m tests.benchmarks.false_alarms`.
"""

import random
import statistics

from daq.methods import control, precision

# The simulated laboratory's standard deviation is 1, and half of the one that R implies.
DEFAULT_LIMITS = control.Limits(0, 6)


def limits_from(values, default=DEFAULT_LIMITS):
    summary = precision.summarise(values)
    return control.SiteLimits(
        summary.mean,
        3 * summary.standard_deviation,
        control.ewma_action_distance(summary),
        summary.mean_moving_range,
        default,
    )


def signals(rng, limits, point_count, shift=0):
    """Yield whether each of a series of new results gives a signal."""
    values = []
    for _ in range(point_count):
        values.append(rng.gauss(shift, 1))
        yield bool(control.out_of_control_signal(values[-12:], limits))


def signal_rates(result_count, lab_count, point_count, default=DEFAULT_LIMITS):
    """Return each stable laboratory's share of points with a signal. Each has its own limits."""
    rng = random.Random(6299)
    return [
        statistics.fmean(
            signals(
                rng,
                limits_from([rng.gauss(0, 1) for _ in range(result_count)], default),
                point_count,
            )
        )
        for _ in range(lab_count)
    ]


def points_until_signal(shift, has_own_limits, lab_count=2000, point_count=200):
    """Return the median number of points after a shift until the first signal."""
    rng, counts = random.Random(6299), []
    for _ in range(lab_count):
        own = limits_from([rng.gauss(0, 1) for _ in range(20)])
        series = signals(rng, own if has_own_limits else DEFAULT_LIMITS, point_count, shift)
        counts.append(next((n for n, signal in enumerate(series, 1) if signal), point_count))
    return statistics.median(counts)


def main():
    for result_count, lab_count in ((20, 20000), (40, 5000), (100, 5000)):
        rates = signal_rates(result_count, lab_count, 100)
        error = statistics.stdev(rates) / lab_count**0.5
        high = statistics.fmean(rate > 0.03 for rate in rates)
        print(
            f"{result_count} results: {statistics.fmean(rates):.2%} ± {error:.2%} false alarms; "
            f"{high:.1%} of laboratories had more than 3 in 100 points"
        )
    rates = signal_rates(20, 10000, 100, control.Limits(0, 3))
    print(f"20 results, with a site precision equal to R: {statistics.fmean(rates):.2%}")
    for shift in (2, 3, 4):
        own, default = (points_until_signal(shift, has_own) for has_own in (True, False))
        print(f"Shift of {shift} s: signal after {own} points, or {default} with default limits")


if __name__ == "__main__":
    main()
