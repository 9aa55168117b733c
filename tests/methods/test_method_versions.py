"""Two versions of one method side by side: each result keeps the version that calculated it."""

from dataclasses import replace
from pathlib import Path

import pytest

from daq.methods import registry, run_calculations
from daq.procedures.hydrometer import ByHydrometer

FIRST, SECOND = "iso5281-1980/1", "iso5281-1980/test"


def raised_by_0_0005(run):
    results = run_calculations.hydrometer_density(run)
    return {**results, "density_20c_g_ml": results["density_20c_g_ml"] + 0.0005}


def release_second_version(monkeypatch):
    second = replace(registry.RUN_METHODS[FIRST]["hydrometer"], results=raised_by_0_0005)
    monkeypatch.setitem(registry.RUN_METHODS, SECOND, {"hydrometer": second})
    monkeypatch.setattr(ByHydrometer, "version", SECOND)


@pytest.fixture
def measure(cli, manual_lab):
    """Measure at 20 °C, where ISO 5281's factor M3 is 1, so the density is the reading."""
    cli("hydrometer", "add", "H-1")

    def measure_sample(sample):
        run = cli("measure", sample, "--product", "toluene", "--hydrometer", "H-1", "--json").json
        cli("step", run["run"], "--reading", "0.8665", "--value", "20.0")
        return run["run"]

    return measure_sample


def certify(cli, sample):
    return cli("certificate", "issue", sample, "--json").json


def test_verify_uses_the_version_of_each_result(cli, measure, monkeypatch):
    measure("OLD")
    old = certify(cli, "OLD")
    release_second_version(monkeypatch)
    measure("NEW")
    new = certify(cli, "NEW")
    assert (old["density_g_ml"], old["methods"]["density"]) == ("0.8665", FIRST)
    assert (new["density_g_ml"], new["methods"]["density"]) == ("0.8670", SECOND)
    for arguments in ([], [old["path"]], [new["path"]]):
        assert cli("verify", *arguments, "--json").json["ok"]


def test_a_data_correction_keeps_the_version_of_the_result(cli, measure, monkeypatch):
    old_run = measure("OLD")
    release_second_version(monkeypatch)
    new_run = measure("NEW")
    for run in (old_run, new_run):
        cli("correct", run, "--reading", "0.8661", "--reason", "misread")
    assert [certify(cli, name)["density_g_ml"] for name in ("OLD", "NEW")] == ["0.8661", "0.8666"]
    assert cli("verify", "--json").json["ok"]


def test_a_release_without_the_version_verifies_neither_lab_nor_document(cli, measure, monkeypatch):
    with monkeypatch.context() as later_release:
        release_second_version(later_release)
        measure("NEW")
        path = Path(certify(cli, "NEW")["path"])
    for arguments in ([], [path]):
        answer = cli("verify", *arguments, "--json", expect=1)
        assert f"does not support the method '{SECOND}'" in answer.out
