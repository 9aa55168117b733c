"""The `selftest` command."""

from datetime import datetime

from daq.methods import density


def test_the_report_is_dated_and_needs_no_lab(cli, folder):
    report = cli("selftest", "--json").json
    assert report["ok"]
    assert datetime.fromisoformat(report["date"]).tzinfo
    standards = {check["subject"].split(",")[0] for check in report["checks"]}
    assert standards >= {"ISO 5281", "ASTM D1555-16", "ASTM D1555M-22", "ASTM D4311/D4311M-15"}
    assert not folder.exists()


def test_an_installation_that_calculates_wrongly_fails(cli, monkeypatch):
    monkeypatch.setattr(density, "AIR_G_ML", 0.0011)
    assert "3 of 50 checks failed" in cli("selftest", expect=1).out
