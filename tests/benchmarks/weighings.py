"""`python -m tests.benchmarks.weighings`: what the balance's rules let through, and what they turn
away. docs/instruments.md has the figures.
"""

from collections import defaultdict
from dataclasses import replace
from multiprocessing import Pool

from daq.lab.settings import ProcedureSettings
from drivers.balance import weigh
from drivers.errors import InstrumentError
from drivers.sim.sources import Pan, PanPhysics
from tests.benchmarks.virtual_bench import virtual_bench

USUAL = ProcedureSettings()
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


def honest(dice):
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
    """The zero, 15 min, a weighing, and the empty pan. None if the mass was not accepted."""
    bench.device.sensor = pan = Pan(bench.dice.getrandbits(32), physics)
    bench.sleep(USUAL.balance_wait_s)
    pan.place(bench.dice.uniform(20, 50))
    try:
        off_mg = (float(weigh(balance, USUAL.stability_span_s).mass_g) - pan.mass_g) * 1000
        pan.place(0)
        zero_mg = float(weigh(balance, USUAL.stability_span_s).mass_g * 1000)
    except InstrumentError:
        return None
    return off_mg if abs(zero_mg) <= USUAL.zero_tolerance_mg else None


def errors_mg(seed, hundreds=1, faults=FAULTS):
    found = defaultdict(list)
    with virtual_bench(PROTOCOLS[seed % len(PROTOCOLS)], seed, WIRE_FAULT_RATE) as (bench, balance):
        for fault, (share, sizes) in faults.items():
            for _ in range(share * hundreds):
                physics = honest(bench.dice)
                if sizes:
                    sign = bench.dice.choice((1, -1)) if fault.startswith(("creep", "zero")) else 1
                    physics = replace(physics, **{fault: sign * bench.dice.uniform(*sizes)})
                found[fault].append(error_mg(bench, balance, physics))
    return found


if __name__ == "__main__":
    with Pool() as pool:
        parts = pool.starmap(errors_mg, [(seed, 10) for seed in range(100)])
    print("| Fault | Weighings | Accepted | Largest error, mg |\n|---|--:|--:|--:|")
    for name in FAULTS:
        tried = [each for part in parts for each in part[name]]
        accepted = [abs(each) for each in tried if each is not None]
        share, largest = len(accepted) / len(tried), max(accepted, default=0)
        print(f"| {name} | {len(tried)} | {share:.2%} | {largest:.2f} |")
