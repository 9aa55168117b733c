"""Laboratory set-ups for the tests of instrument selection and equipment links."""

import tomllib

from tests.operator_actions import certify

ASTM_63C = "ASTM 63C"


def register(cli, name, kind, *corrections, serial=None):
    """Register equipment with the calibration certificate K-18."""
    cli("equipment", "add", name, "--kind", kind, *(("--serial-number", serial) if serial else ()))
    assert certify(cli, name, "K-18", "2020-01-01", *corrections).code == 0


def register_hydrometer(cli):
    cli("hydrometer", "add", "H-1")
    assert certify(cli, "H-1", "K-1", "2020-01-01", "0.867=0").code == 0


def measure_by_hydrometer(cli, sample="S-1", reading="0.8670", *options):
    """Measure toluene at a thermometer reading of 20.0 °C. Return the finished run."""
    arguments = ("--product", "toluene", "--hydrometer", "H-1", *options, "--json")
    run = cli("measure", sample, *arguments).json["run"]
    return cli("step", run, "--reading", reading, "--value", "20.0", "--json").json


def reported_density(run):
    return f"{run['result']['density_20c_g_ml']:.4f}"


def add_instruments(folder, *names):
    with (folder / "lab.toml").open("a") as settings:
        settings.writelines(f'\n[instruments."{name}"]\nprotocol = "manual"\n' for name in names)


def instrument_table(folder, name):
    return tomllib.loads((folder / "lab.toml").read_text("utf-8"))["instruments"].get(name)


def check_balance(cli, reading_g, *options):
    """Check the balance with the 50 g weight, and return the verdict."""
    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50", expect=None)
    outcome = cli("qc", "check", "W-50", "--value", reading_g, *options, "--json", expect=None)
    return outcome.json["result"]["verdict"]
