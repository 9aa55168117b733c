"""The `demo` command."""

import math
from pathlib import Path

import pytest


def test_demo_runs_the_whole_workflow_without_changing_a_real_lab(
    cli, sheet_lab, tmp_path, monkeypatch
):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    before = cli("verify", "--json").json
    demo = cli("demo", "--lab", sheet_lab, "--json").json
    assert cli("verify", "--json").json == before

    verdicts = [result["verdict"] for result in demo["calibrations"]]
    assert verdicts == ["accepted", "accepted", "rejected"]
    densities = [result["density_20c_g_ml"] for result in demo["determinations"]]
    assert densities == pytest.approx([0.86684] * 2, abs=5e-5)  # toluene, in the TRC tables
    assert (demo["verified"], demo["certificate"]["simulated"]) == (True, True)
    assert demo["cargo"]["certificate"] == demo["certificate"]["number"]
    assert Path(demo["certificate"]["path"]).is_relative_to(demo["lab"])
    assert "'S S    28.58" in cli("trace", "V-1", "--lab", demo["lab"]).out

    report, in_lab = demo["report"], ("--lab", demo["lab"], "--json")
    assert [tank["level"]["gauged"] for tank in report["tanks"]] == ["12238 mm", "2706 mm"]
    # A cylinder of 20 m delivers toluene at about 21.2 °C, which weighs 0.8646 t/m³ in air.
    delivered_t = math.pi * 10**2 * (12.238 - 2.706) * 0.8646
    assert -report["total"]["tonnes_air"] == pytest.approx(delivered_t, rel=3e-4)
    assert cli("verify", report["path"], *in_lab).json["ok"]
    assert cli("reports", report["number"], *in_lab).json["findings"] == []
