"""A sample's result from its replicates, through the command line."""

import subprocess
import sys
from decimal import Decimal

import pytest

from tests.operator_actions import (
    TOLUENE,
    TOLUENE_G_ML,
    measure,
    measure_with_extra_mass,
    start_determination_run,
)

pytestmark = pytest.mark.usefixtures("sheet_lab")


def show(cli, name="S-1"):
    return cli("sample", "show", name, "--json").json


def test_two_determinations_within_r_give_their_mean(cli):
    measure(cli)
    measure_with_extra_mass(cli, "0.0010")  # 1 mg in 9.83 mL
    sample = show(cli)
    assert (sample["state"], sample["replicates"]["taken"]) == ("result", "mean")
    assert sample["result"]["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML + 5.1e-5, abs=1e-6)
    assert sample["result"]["reported_g_ml"] == "0.8669"
    assert len(Decimal(sample["result"]["expanded_uncertainty_g_ml"]).as_tuple().digits) == 2


def test_disagreeing_determinations_need_more_and_four_give_a_median(cli):
    measure(cli)
    measure_with_extra_mass(cli, "0.0040")
    assert (show(cli)["result"], show(cli)["state"]) == (None, "more-needed")
    assert "make two more" in cli("sample", "show", "S-1").out
    measure(cli)
    assert "make one more" in show(cli)["obstacle"]
    measure(cli)
    assert show(cli)["replicates"]["taken"] == "median"
    assert show(cli)["result"]["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML, abs=2e-7)


def test_excluded_determination_needs_a_reason_and_stays_visible(cli):
    measure(cli)
    outlier = measure_with_extra_mass(cli, "0.0040")["run"]
    cli("sample", "exclude", outlier, expect=2)
    sample = cli("sample", "exclude", outlier, "--reason", "a drop outside", "--json").json
    assert [(run["run"], run["left_out"]) for run in sample["left_out"]] == [
        (outlier, "a drop outside")
    ]
    assert sample["result"]["reported_g_ml"] == "0.8668"
    assert "a drop outside" in cli("trace", "S-1").out


@pytest.mark.parametrize(("other_g_ml", "code"), [("0.8671", 0), ("0.8672", 1), ("866.8", 2)])
def test_comparison_with_another_laboratory_uses_the_reproducibility(cli, other_g_ml, code):
    measure(cli)
    answer = cli("sample", "compare", "S-1", "--density", other_g_ml, "--json", expect=code).json
    assert answer.get("agree") == {0: True, 1: False, 2: None}[code]


def test_details_can_be_added_changed_and_deleted(cli):
    cli("sample", "add", "S-1", "--customer", "Acme", "--tank", "402")
    sample = cli("sample", "add", "S-1", "--tank", "", "--lot", "7", "--json").json
    assert [sample[key] for key in ("customer", "tank", "lot")] == ["Acme", None, "7"]
    days = ("--sampled-on", "2026-03-02", "--received-on", "2026-03-01")
    assert "before its date of sampling" in cli("sample", "add", "S-1", *days, expect=2).err


def test_samples_are_found_by_the_start_of_their_id(cli):
    listing = cli("sample", "list", "--starting", "TK-40", "--limit", 3, "--json").json
    assert [sample["sample"] for sample in listing["samples"]] == ["TK-401", "TK-402", "TK-403"]
    assert listing["more"]


def test_search_text_is_normalised_like_a_sample_id(cli):
    cli("sample", "add", "Caf\u00e9 1")
    listing = cli("sample", "list", "--starting", " Cafe\u0301", "--json").json
    assert [sample["sample"] for sample in listing["samples"]] == ["Caf\u00e9 1"]
    assert "not text" in cli("sample", "list", "--starting", "Caf\udce9", expect=2).err


def test_budget_states_the_basis_of_each_line(cli):
    certificate_options = (
        "--issuer",
        "I",
        "--number",
        "T-1",
        "--date",
        "2020-01-01",
        "--due",
        "2999-01-01",
    )
    cli("equipment", "add", "thermometer", "--kind", "thermometer")
    cli("equipment", "certify", "thermometer", *certificate_options, "--uncertainty", "0.05")
    measure(cli)
    lines = {line["source"]: line for line in cli("budget", "S-1", "--json").json["lines"]}
    assert lines["Thermometer, certificate T-1"]["basis"] == "certificate"
    assert lines["Thermometer, certificate T-1"]["standard_uncertainty"] == 0.025
    assert lines["Balance (no certified uncertainty)"]["basis"] == "default"
    assert lines["Calibration line of P-101, R-1"]["dof"] == 2
    assert sum(line["share"] for line in lines.values()) == pytest.approx(1)


def test_only_an_accepted_calibration_has_a_budget(cli):
    assert cli("budget", "R-1", "--json").json["unit"] == "mL"
    assert "P-103 was rejected" in cli("budget", "R-3", expect=2).err
    assert "neither a sample nor a run" in cli("budget", "nothing", expect=2).err


def test_a_step_loads_none_of_the_slow_libraries(cli):
    slow = {
        *("GTC", "numpy", "alembic", "pyhanko", "fastapi", "rich", "tomlkit"),
        *("daq.documents", "daq.engine.start", "daq.spreadsheets"),
    }
    script = (
        "import sys; from daq.cli.main import main; main(sys.argv[1:]); "
        f"print({slow} & set(sys.modules))"
    )
    arguments = ["step", start_determination_run(cli), "--value", TOLUENE["empty_g"]]
    output = subprocess.check_output([sys.executable, "-c", script, *arguments], text=True)
    assert "weigh-empty" in output
    assert output.endswith("set()\n")
