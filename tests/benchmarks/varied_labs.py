"""Simulated labs with correct work, which vary every input of a signed document's calculations."""

import random
from contextlib import suppress

from daq.methods.conformity import RULES
from daq.methods.iso5281 import PRODUCTS
from drivers.sim.physics import (
    LIQUIDS,
    FixedVolumePycnometerModel,
    LipkinPycnometerModel,
    true_density_g_ml,
)
from tests.checker.sample_documents import DocumentFactory

KINDS = "balance", "thermometer", "meter"
CERTIFIED = {  # an uncertainty, a correction, and the readings that it covers
    "balance": (0.0002, 0.0003, (1, 200)),
    "thermometer": (0.05, 0.1, (1, 70)),
    "meter": (0.00005, 0.00003, (0.6, 1.5)),
}


def create_documents(folder, seed):
    """Return the documents of one random lab. Rejected work, such as a frozen liquid, has none."""
    lab = VariedLab(folder, random.Random(seed))
    for number, work in enumerate(
        (lab.lipkin, lab.hydrometer, lab.stoppered, lab.asphalt, lab.meter)
    ):
        with suppress(AssertionError):
            lab.certify(f"S-{number}", work)
    for number in range(3):
        with suppress(AssertionError):
            lab.report(f"report {number}")
    return lab.factory.made


class VariedLab:
    def __init__(self, folder, rng):
        self.factory, self.rng, self.certified = DocumentFactory(folder), rng, []
        typed = "".join(f'[instruments.{kind}]\nprotocol = "manual"\n' for kind in KINDS)
        own_r = (
            "[methods.fixed-volume]\nrepeatability_g_ml = 0.00008\nreproducibility_g_ml = 0.0002\n"
        )
        folder.mkdir()
        (folder / "lab.toml").write_text(
            f"{typed}{own_r * self.maybe()}[procedure]\nbalance_wait_s = 0\n"
        )
        self.factory("init")
        for kind, (uncertainty, correction, span) in CERTIFIED.items():
            self.factory("equipment", "add", kind, "--kind", kind)
            flags = "--issuer Simulated --number 1 --date 2026-01-01 --due 2126-01-01".split()  # noqa: SIM905
            flags += [f"--uncertainty={uncertainty:f}"] * self.maybe(0.8)
            flags += [
                f"--correction={at}={rng.uniform(-correction, correction):.5f}" for at in span
            ]
            if self.maybe(0.7):
                k = rng.choice(["2", "1.96", "2.1", "2.87"])
                self.factory("equipment", "certify", kind, *flags, "--coverage-factor", k)
        self.bottle = FixedVolumePycnometerModel(rng.uniform(20, 35), rng.uniform(10, 50))
        self.factory("pycnometer", "add", "G-1", "--kind", "fixed-volume")
        bath_c, count = rng.uniform(18, 26), rng.randint(1, 3)
        filling = bath_c, self.bottle.filled_g("water", bath_c)
        self.run(
            ["calibrate", "G-1", "--points", count, *self.room()],
            self.bottle.empty_g,
            *filling * count,
        )

    def maybe(self, share=0.5):
        return self.rng.random() < share

    def room(self):
        return ["--room", f"{self.rng.uniform(17, 28):.1f}C 1002hPa 45%"] * self.maybe()

    def run(self, start, *steps):
        """Perform a run. Each step is a value, or a value and its flags. Noise is added."""
        run = self.factory(*start)["run"]
        for step in steps:
            value, *flags = step if isinstance(step, list) else [step]
            value = f"{value + self.rng.gauss(0, 0.00005):.{4 + ('--temperature' in flags)}f}"
            self.factory("step", run, "--value", value, *flags, "--accept", "as it is")

    def measure(self, sample, product, *flags):
        return ["measure", sample, "--product", product, *flags]

    def certify(self, sample, work):
        product = work(sample, self.rng.choice([1, 2, 2, 3]))
        at, rule = self.rng.choice(["15C", "20C", "60F"]), self.rng.choice(list(RULES))
        edge = true_density_g_ml(product, {"15C": 15, "20C": 20, "60F": 15.56}[at])
        limits = self.rng.choice(
            [
                f"--min {edge:.4f}",
                f"--max {1000 * edge:.1f}kg/m3",
                f"--min {edge - 0.001:.3f} --max {edge + 0.001:.3f} --as relative-density",
            ]
        )
        self.factory.issue(
            sample, sample, f"{limits} --at {at} --rule {rule}" * (product != "other")
        )
        self.certified += [f"C-{len(self.factory.made)}"] * (product not in ("other", "asphalt"))

    def lipkin(self, sample, count):
        vessel, product = (
            LipkinPycnometerModel(28.5, self.rng.uniform(5, 10), 0.0083),
            self.rng.choice(PRODUCTS),
        )

        def filling(liquid, arm):
            arm, bath_c = round(arm, 2), self.rng.uniform(14, 29)
            return vessel.balance_reading_g(liquid, 2 * arm, bath_c), [
                bath_c,
                "--left",
                arm,
                "--right",
                arm,
            ]

        self.factory("pycnometer", "add", "P-1")
        points = self.rng.randint(4, 7)
        waters = (e for n in range(points) for e in filling("water", 7.5 - 7 * n / (points - 1)))
        self.run(["calibrate", "P-1", "--points", points], vessel.empty_g, *waters)
        for _ in range(count):
            weighed = filling(product, self.rng.uniform(1, 7))
            self.run(self.measure(sample, product, "--pycnometer", "P-1"), vessel.empty_g, *weighed)
        return product

    def hydrometer(self, sample, count):
        product = self.rng.choice(PRODUCTS)
        self.factory(
            "hydrometer", "add", "H-1", "--correction=0.84=-0.0002", "--correction=0.9=0.0001"
        )
        for bath_c in (self.rng.uniform(14, 29) for _ in range(count)):
            reading = f"{true_density_g_ml(product, bath_c):.4f}"
            self.run(
                self.measure(sample, product, "--hydrometer", "H-1"), [bath_c, "--reading", reading]
            )
        return product

    def baths_c(self, count):
        usual_c = self.rng.choice([15, 20, 25, self.rng.uniform(14, 30)])
        return [usual_c + self.rng.choice([0, 0.03, 0.1]) for _ in range(count)]

    def stoppered(self, sample, count):
        product = self.rng.choice([liquid for liquid in LIQUIDS[1:] if liquid != "asphalt"])
        for bath_c in self.baths_c(count):
            start = self.measure(sample, product, "--pycnometer", "G-1", *self.room())
            self.run(start, self.bottle.empty_g, bath_c, self.bottle.filled_g(product, bath_c))
        return product

    def asphalt(self, sample, count):
        for bath_c in self.baths_c(count):
            start = self.measure(sample, "asphalt", "--pycnometer", "G-1", *self.room())
            weighed = (
                self.bottle.with_sample_g("asphalt"),
                bath_c,
                self.bottle.topped_up_g("asphalt", bath_c),
            )
            self.run(start, self.bottle.empty_g, *weighed)
        return "asphalt"

    def meter(self, sample, count):
        product = self.rng.choice(LIQUIDS[1:])
        if self.maybe():
            self.factory("qc", "water", "meter", "--value", "0.99822", "--temperature", "20.00")
        for cell_c in self.baths_c(count):
            read = [true_density_g_ml(product, cell_c), "--temperature", f"{cell_c:.2f}"]
            self.run(self.measure(sample, product, "--meter", "meter"), read)
        return product

    def report(self, name):
        pick, uniform = self.rng.choice, self.rng.uniform
        base, moments = pick(["15C", "20C", "60F"]), pick([[""], ["opening", "closing"]])
        rows = [
            "tank;gauging;certificate;product;density;temperature;volume;free water;roof;shell;"
            "air temperature;table temperature"
        ]
        for tank in range(self.rng.randint(1, 4)):
            product = pick(LIQUIDS[1:10])
            density = (
                f"{1000 * true_density_g_ml(product, 20):.2f} kg/m3 {pick(['', 'in air'])} at 20C"
            )
            contents = pick([f"{pick(self.certified)};;", f";{product};{density}"])
            for moment in moments:
                at = pick([f"{uniform(14, 45):.2f}C", f"{uniform(58, 110):.1f}F"])
                volume = f"{10 ** uniform(2, 6):.2f} {pick(['L', 'm3', 'gal', 'bbl'])}"
                shell = pick([";;", f"mild steel;{uniform(-5, 35):.1f}C;60F"])
                water, roof = pick(["", "12.5 L"]), pick(["", "-3.25 gal"])
                rows.append(f"T{tank};{moment};{contents};{at};{volume};{water};{roof};{shell}")
        flags = [
            "--volume-uncertainty=0.2%",
            "--temperature-uncertainty=0.5F",
            "--density-uncertainty=0.0003",
            "--ship=900.5 lb in air",
        ]
        self.factory.report(
            name, "\n".join(rows), "--base", base, *(flag for flag in flags if self.maybe())
        )
