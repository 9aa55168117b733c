"""Fixtures for manually entered runs with a fixed-volume pycnometer or a density meter."""

import pytest

from drivers.sim.physics import FixedVolumePycnometerModel

BOTTLE = FixedVolumePycnometerModel(31.2046, 24.9713)


class ManualOperator:
    """Performs runs through the command line, with manually entered readings."""

    def __init__(self, cli):
        self.cli = cli

    def steps(self, started, *values, accept=()):
        run = started["run"]
        for value in values:
            entered = f"{value:.4f}" if isinstance(value, float) else value
            started = self.cli("step", run, "--value", entered, *accept, "--json").json
        return started["result"]

    def calibrate(self, name, empty, bath_c, *filled, flags=()):
        self.cli("pycnometer", "add", name, "--kind", "fixed-volume", expect=None)
        started = self.cli("calibrate", name, "--points", len(filled), *flags, "--json").json
        return self.steps(started, empty, *(value for mass in filled for value in (bath_c, mass)))

    def start(self, sample, product, *flags):
        return self.cli("measure", sample, "--product", product, *flags, "--json").json

    def measure(self, sample, product, name, *values, flags=()):
        return self.steps(self.start(sample, product, "--pycnometer", name, *flags), *values)

    def liquid(self, sample, product, bath_c=25):
        filled = BOTTLE.filled_g(product, bath_c)
        return self.measure(sample, product, "G-1", BOTTLE.empty_g, f"{bath_c:.2f}", filled)

    def asphalt(self, sample, bath_c=25):
        weighed = BOTTLE.with_sample_g("asphalt"), f"{bath_c:.2f}"
        topped_up = BOTTLE.topped_up_g("asphalt", bath_c)
        return self.measure(sample, "asphalt", "G-1", BOTTLE.empty_g, *weighed, topped_up)

    def water(self, value="0.99821", expect=0):
        entered = "--value", value, "--temperature", "20.00"
        return self.cli("qc", "water", "meter", *entered, "--json", expect=expect).json

    def meter(self, sample, product, value, cell_c="20.00", expect=0):
        run = self.start(sample, product, "--meter", "meter")["run"]
        entered = "--value", value, "--temperature", cell_c
        return self.cli("step", run, *entered, "--json", expect=expect).json

    def own_findings(self, sample):
        findings = self.cli("sample", "show", sample, "--json").json["findings"]
        return {finding["code"] for finding in findings if finding["strength"] != "tell"}


@pytest.fixture
def hands(cli, manual_lab):
    with (manual_lab / "lab.toml").open("a") as settings:
        settings.write('[instruments.meter]\nprotocol = "manual"\n')
    return ManualOperator(cli)


@pytest.fixture
def bottle(hands):
    """The fixed-volume pycnometer G-1, calibrated at 25 °C."""
    filled = BOTTLE.filled_g("water", 25)
    hands.calibrate("G-1", BOTTLE.empty_g, "25.00", filled, filled + 0.0004)
    return BOTTLE
