"""How fast `vcf` starts, and how fast and in how much memory it converts a large tank sheet."""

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
COPY = """
import csv, sys
with open(sys.argv[1], newline="") as source, open(sys.argv[2], "w", newline="") as target:
    write = csv.writer(target).writerow
    for number, row in enumerate(csv.reader(source), 1):
        write([*row, 1 / (1 + number * 1e-8), number / 7, number / 11, number / 13])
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


def measure():
    start = ratio(pycnolab(*ONE.split()), python(*IMPORT_SQLALCHEMY), 11)
    yield "`vcf`, whole process", "`import sqlalchemy`", start, "at most 0.6"
    with tempfile.TemporaryDirectory() as folder:
        tanks, output = Path(folder, "tanks.csv"), Path(folder, "weights.csv")
        write_tanks(tanks, ROWS)
        batch = "vcf", "--batch", tanks, "--output", output
        what = f"`vcf --batch`, {ROWS:,} rows"
        speed = ratio(pycnolab(*batch), python("-c", COPY, tanks, output), 3)
        yield what, "csv copy with four floats", speed, "at most 1.3"
        yield f"{what}, peak memory", "150 MB", peak_mb(*batch) / 150, "at most 1"
