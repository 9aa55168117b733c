"""How fast `vcf` starts, and how fast and in how much memory it converts a large tank sheet."""

import csv
import random
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

ROWS = 1_000_000
# Densities at 15 °C, in 0.0001 g/mL.
PRODUCTS = {
    "benzene": 8843,
    "toluene": 8715,
    "p-xylene": 8650,
    "o-xylene": 8839,
    "mixed-xylenes": 8700,
    "styrene": 9103,
}
COPY = """
import csv, sys
with open(sys.argv[1], newline="") as source, open(sys.argv[2], "w", newline="") as target:
    write = csv.writer(target).writerow
    for number, row in enumerate(csv.reader(source), 1):
        write([*row, 1 / (1 + number * 1e-8), number / 7, number / 11, number / 13])
"""
PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6)
"""
ONE = "vcf --product PX --temperature 31.7C --base 15C --volume 35129L --density 0.8646"


def write_tanks(path, rows):
    """Six products, three bases, and each tank's own temperature, volume and density."""
    chance = random.Random(1555)
    with path.open("w", newline="") as file:
        write = csv.writer(file).writerow
        write(["tank", "product", "temperature", "base", "volume", "density"])
        for number in range(rows):
            product, density = chance.choice(list(PRODUCTS.items()))
            base, less = chance.choice([("15C", 0), ("20C", 45), ("60F", 5)])
            degrees = chance.uniform(60, 120) if base == "60F" else chance.uniform(15, 50)
            temperature = f"{degrees:.1f}{base[-1]}"
            volume = f"{chance.uniform(1e3, 1e6):.1f}{'gal' if base == '60F' else 'L'}"
            density += chance.randint(-20, 20) - less
            write([f"T-{number}", product, temperature, base, volume, f"0.{density}"])


def seconds(arguments):
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def ratio(ours, baseline, rounds):
    """The best time of each, taken in turns so that both meet the same load."""
    times = [(seconds(ours), seconds(baseline)) for _ in range(rounds)]
    best_ours, best_baseline = map(min, zip(*times, strict=True))
    return best_ours / best_baseline


def measure() -> list[tuple[str, str, float, str]]:
    start = ratio(["-m", "daq", *ONE.split()], ["-c", "import sqlalchemy"], rounds=7)
    results = [("`vcf`, whole process", "`import sqlalchemy`", start, "at most 0.6")]
    with tempfile.TemporaryDirectory() as folder:
        tanks, output = Path(folder, "tanks.csv"), Path(folder, "weights.csv")
        write_tanks(tanks, ROWS)
        batch = ["-m", "daq", "vcf", "--batch", tanks, "--output", output]
        what = f"`vcf --batch`, {ROWS:,} rows"
        speed = ratio(batch, ["-c", COPY, tanks, output], rounds=2)
        results.append((what, "csv copy with four floats", speed, "at most 2.5"))
        if find_spec("resource"):  # Windows has none
            command = [sys.executable, "-c", PEAK_MEMORY, sys.executable, *batch]
            peak_mb = float(subprocess.check_output(command))
            results.append((f"{what}, peak memory", "150 MB", peak_mb / 150, "under 1"))
    return results


if __name__ == "__main__":
    for what, baseline, measured, target in measure():
        print(f"{what}: {measured:.2f} times {baseline} (target: {target})")
