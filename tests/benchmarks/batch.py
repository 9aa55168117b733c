"""Measure the start-up time of `vcf`, and its speed and memory use on a large spreadsheet."""

import csv
import random
import tempfile
from pathlib import Path

from tests.benchmarks.timing import IMPORT_SQLALCHEMY, peak_mb, pycnolab, python, ratio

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
COPY_SCRIPT = """
import csv, sys
with open(sys.argv[1], newline="") as source, open(sys.argv[2], "w", newline="") as target:
    write = csv.writer(target).writerow
    for number, row in enumerate(csv.reader(source), 1):
        write([*row, 1 / (1 + number * 1e-8), number / 7, number / 11, number / 13])
"""
SINGLE_CONVERSION = (
    "vcf --product PX --temperature 31.7C --base 15C --volume 35129L --density 0.8646"
)


def write_tanks(path, rows):
    """Write six products at three base temperatures, with random gaugings for each tank."""
    rng = random.Random(1555)
    with path.open("w", newline="") as file:
        write = csv.writer(file).writerow
        write(["tank", "product", "temperature", "base", "volume", "density"])
        for number in range(rows):
            product, density = rng.choice(list(PRODUCTS.items()))
            base, density_decrease = rng.choice([("15C", 0), ("20C", 45), ("60F", 5)])
            degrees = rng.uniform(60, 120) if base == "60F" else rng.uniform(15, 50)
            temperature = f"{degrees:.1f}{base[-1]}"
            volume = f"{rng.uniform(1e3, 1e6):.1f}{'gal' if base == '60F' else 'L'}"
            density += rng.randint(-20, 20) - density_decrease
            write([f"T-{number}", product, temperature, base, volume, f"0.{density}"])


def measure():
    start = ratio(pycnolab(*SINGLE_CONVERSION.split()), python(*IMPORT_SQLALCHEMY), 11)
    yield "`vcf`, whole process", "`import sqlalchemy`", start, "at most 0.6"
    with tempfile.TemporaryDirectory() as folder:
        tanks, output = Path(folder, "tanks.csv"), Path(folder, "weights.csv")
        write_tanks(tanks, ROWS)
        batch = "vcf", "--batch", tanks, "--output", output
        description = f"`vcf --batch`, {ROWS:,} rows"
        speed = ratio(pycnolab(*batch), python("-c", COPY_SCRIPT, tanks, output), 3)
        yield description, "csv copy with four floats", speed, "at most 1.3"
        yield f"{description}, peak memory", "150 MB", peak_mb(*batch) / 150, "at most 1"
