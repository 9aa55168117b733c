"""Measure which simulated weighings the stability rules accept, and their largest error.

Usage: `python -m tests.benchmarks.weighings`. docs/instruments.md has the results.
"""

from collections import defaultdict
from dataclasses import replace
from multiprocessing import Pool

from daq.lab.settings import ProcedureSettings
from drivers.balance import weigh
from drivers.errors import InstrumentError
from drivers.sim.sensors import Pan, PanPhysics
from tests.benchmarks.virtual_bench import virtual_bench

DEFAULTS = ProcedureSettings()
WIRE_FAULT_RATE = 0.02
PROTOCOLS = ("mt-sics", "ohaus", "sbi", "and")
# Each fault's share of 100 weighings, and the range that it is drawn from.
FAULTS = {
    "none": (60, None),
    "creep_mg": (15, (0.5, 5)),
    "zero_drift_mg_min": (15, (0.02, 0.2)),
    "evaporation_mg_min": (4, (1, 10)),
    "draught_mg": (3, (0.5, 3)),
    "noise_mg": (3, (0.3, 2)),
}


def normal_physics(dice):
    return PanPhysics(
        settling_s=dice.uniform(1, 4),
        display_hz=dice.choice((5, 10)),
        creep_mg=dice.uniform(-0.2, 0.2),
        creep_s=dice.uniform(2, 10),
        evaporation_mg_min=dice.uniform(0, 0.2),
        draught_mg=dice.uniform(0, 0.05),
        zero_drift_mg_min=dice.gauss(0, 0.005),
    )


def error_mg(bench, balance, physics):
    """Weigh after a 15 min wait, check the zero, and return the error. None if it was rejected."""
    bench.device.sensor = pan = Pan(bench.dice.getrandbits(32), physics)
    bench.sleep(DEFAULTS.balance_wait_s)
    pan.place(bench.dice.uniform(20, 50))
    try:
        difference_mg = (
            float(weigh(balance, DEFAULTS.stability_span_s).mass_g) - pan.mass_g
        ) * 1000
        pan.place(0)
        zero_mg = float(weigh(balance, DEFAULTS.stability_span_s).mass_g * 1000)
    except InstrumentError:
        return None
    return difference_mg if abs(zero_mg) <= DEFAULTS.zero_tolerance_mg else None


def errors_mg(seed, hundreds=1, faults=FAULTS):
    errors_by_fault = defaultdict(list)
    with virtual_bench(PROTOCOLS[seed % len(PROTOCOLS)], seed, WIRE_FAULT_RATE) as (bench, balance):
        for fault, (share, sizes) in faults.items():
            for _ in range(share * hundreds):
                physics = normal_physics(bench.dice)
                if sizes:
                    sign = bench.dice.choice((1, -1)) if fault.startswith(("creep", "zero")) else 1
                    physics = replace(physics, **{fault: sign * bench.dice.uniform(*sizes)})
                errors_by_fault[fault].append(error_mg(bench, balance, physics))
    return errors_by_fault


if __name__ == "__main__":
    with Pool() as pool:
        parts = pool.starmap(errors_mg, [(seed, 10) for seed in range(100)])
    print("| Fault | Weighings | Accepted | Largest error, mg |\n|---|--:|--:|--:|")
    for name in FAULTS:
        tried = [error for part in parts for error in part[name]]
        accepted = [abs(error) for error in tried if error is not None]
        share, largest = len(accepted) / len(tried), max(accepted, default=0)
        print(f"| {name} | {len(tried)} | {share:.2%} | {largest:.2f} |")
