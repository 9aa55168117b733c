"""Honest simulated labs that differ in all that a paper's arithmetic turns on."""

import random
from contextlib import suppress

from daq.methods.conformity import RULES
from daq.methods.iso5281 import PRODUCTS
from drivers.sim.physics import LIQUIDS, StopperedVessel, Vessel, true_density_g_ml
from tests.checker.sample_documents import DocumentFactory

KINDS = "balance", "thermometer", "meter"
CERTIFIED = {  # an uncertainty, a correction, and the readings that it covers
    "balance": (0.0002, 0.0003, (1, 200)),
    "thermometer": (0.05, 0.1, (1, 70)),
    "meter": (0.00005, 0.00003, (0.6, 1.5)),
}


def papers_of(folder, seed):
    """What the lab refuses, such as a frozen liquid, gives no paper."""
    lab = VariedLab(folder, random.Random(seed))
    for number, work in enumerate(
        (lab.lipkin, lab.hydrometer, lab.stoppered, lab.asphalt, lab.meter)
    ):
        with suppress(AssertionError):
            lab.certify(f"S-{number}", work)
    for number in range(3):
        with suppress(AssertionError):
            lab.report(f"report {number}")
    return lab.desk.made


class VariedLab:
    def __init__(self, folder, chance):
        self.desk, self.chance, self.certified = DocumentFactory(folder), chance, []
        typed = "".join(f'[instruments.{kind}]\nprotocol = "manual"\n' for kind in KINDS)
        own_r = (
            "[methods.fixed-volume]\nrepeatability_g_ml = 0.00008\nreproducibility_g_ml = 0.0002\n"
        )
        folder.mkdir()
        (folder / "lab.toml").write_text(
            f"{typed}{own_r * self.maybe()}[procedure]\nbalance_wait_s = 0\n"
        )
        self.desk("init")
        for kind, (uncertainty, correction, span) in CERTIFIED.items():
            self.desk("equipment", "add", kind, "--kind", kind)
            flags = "--issuer Simulated --number 1 --date 2026-01-01 --due 2126-01-01".split()  # noqa: SIM905
            flags += [f"--uncertainty={uncertainty:f}"] * self.maybe(0.8)
            flags += [
                f"--correction={at}={chance.uniform(-correction, correction):.5f}" for at in span
            ]
            if self.maybe(0.7):
                k = chance.choice(["2", "1.96", "2.1", "2.87"])
                self.desk("equipment", "certify", kind, *flags, "--coverage-factor", k)
        self.bottle = StopperedVessel(chance.uniform(20, 35), chance.uniform(10, 50))
        self.desk("pycnometer", "add", "G-1", "--kind", "fixed-volume")
        bath_c, count = chance.uniform(18, 26), chance.randint(1, 3)
        filling = bath_c, self.bottle.filled_g("water", bath_c)
        self.run(
            ["calibrate", "G-1", "--points", count, *self.room()],
            self.bottle.empty_g,
            *filling * count,
        )

    def maybe(self, share=0.5):
        return self.chance.random() < share

    def room(self):
        return ["--room", f"{self.chance.uniform(17, 28):.1f}C 1002hPa 45%"] * self.maybe()

    def run(self, start, *steps):
        """A step is a value, with a little noise; or that and its other flags."""
        run = self.desk(*start)["run"]
        for step in steps:
            value, *flags = step if isinstance(step, list) else [step]
            value = f"{value + self.chance.gauss(0, 0.00005):.{4 + ('--temperature' in flags)}f}"
            self.desk("step", run, "--value", value, *flags, "--accept", "as it is")

    def measure(self, sample, product, *flags):
        return ["measure", sample, "--product", product, *flags]

    def certify(self, sample, work):
        product = work(sample, self.chance.choice([1, 2, 2, 3]))
        at, rule = self.chance.choice(["15C", "20C", "60F"]), self.chance.choice(list(RULES))
        edge = true_density_g_ml(product, {"15C": 15, "20C": 20, "60F": 15.56}[at])
        limits = self.chance.choice(
            [
                f"--min {edge:.4f}",
                f"--max {1000 * edge:.1f}kg/m3",
                f"--min {edge - 0.001:.3f} --max {edge + 0.001:.3f} --as relative-density",
            ]
        )
        self.desk.issue(sample, sample, f"{limits} --at {at} --rule {rule}" * (product != "other"))
        self.certified += [f"C-{len(self.desk.made)}"] * (product not in ("other", "asphalt"))

    def lipkin(self, sample, count):
        vessel, product = (
            Vessel(28.5, self.chance.uniform(5, 10), 0.0083),
            self.chance.choice(PRODUCTS),
        )

        def filling(liquid, arm):
            arm, bath_c = round(arm, 2), self.chance.uniform(14, 29)
            return vessel.balance_reading_g(liquid, 2 * arm, bath_c), [
                bath_c,
                "--left",
                arm,
                "--right",
                arm,
            ]

        self.desk("pycnometer", "add", "P-1")
        points = self.chance.randint(4, 7)
        waters = (e for n in range(points) for e in filling("water", 7.5 - 7 * n / (points - 1)))
        self.run(["calibrate", "P-1", "--points", points], vessel.empty_g, *waters)
        for _ in range(count):
            weighed = filling(product, self.chance.uniform(1, 7))
            self.run(self.measure(sample, product, "--pycnometer", "P-1"), vessel.empty_g, *weighed)
        return product

    def hydrometer(self, sample, count):
        product = self.chance.choice(PRODUCTS)
        self.desk(
            "hydrometer", "add", "H-1", "--correction=0.84=-0.0002", "--correction=0.9=0.0001"
        )
        for bath_c in (self.chance.uniform(14, 29) for _ in range(count)):
            reading = f"{true_density_g_ml(product, bath_c):.4f}"
            self.run(
                self.measure(sample, product, "--hydrometer", "H-1"), [bath_c, "--reading", reading]
            )
        return product

    def baths_c(self, count):
        usual_c = self.chance.choice([15, 20, 25, self.chance.uniform(14, 30)])
        return [usual_c + self.chance.choice([0, 0.03, 0.1]) for _ in range(count)]

    def stoppered(self, sample, count):
        product = self.chance.choice([each for each in LIQUIDS[1:] if each != "asphalt"])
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
        product = self.chance.choice(LIQUIDS[1:])
        if self.maybe():
            self.desk("qc", "water", "meter", "--value", "0.99822", "--temperature", "20.00")
        for cell_c in self.baths_c(count):
            read = [true_density_g_ml(product, cell_c), "--temperature", f"{cell_c:.2f}"]
            self.run(self.measure(sample, product, "--meter", "meter"), read)
        return product

    def report(self, name):
        pick, uniform = self.chance.choice, self.chance.uniform
        base, moments = pick(["15C", "20C", "60F"]), pick([[""], ["opening", "closing"]])
        rows = [
            "tank;gauging;certificate;product;density;temperature;volume;free water;roof;shell;"
            "air temperature;table temperature"
        ]
        for tank in range(self.chance.randint(1, 4)):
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
        self.desk.report(
            name, "\n".join(rows), "--base", base, *(each for each in flags if self.maybe())
        )
