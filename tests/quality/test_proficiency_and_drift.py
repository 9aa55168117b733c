"""Proficiency tests and the advice on calibration intervals, through the terminal."""

import math
import shlex

import pytest
from scipy import stats

from tests.operator_actions import WATER, import_rows
from tests.quality.evidence_lab import THERMOMETER_C, add_thermometer_history, score

pytestmark = pytest.mark.usefixtures("sheet_lab")


def proficiency_items(cli):
    return [item for item in cli("status", "--json").json["next"] if item["about"] == "proficiency"]


def test_scores_use_the_reported_result_and_its_uncertainty(cli):
    result = cli("sample", "show", "TK-402", "--json").json["result"]
    test = score(cli, "0.86672", "--uncertainty", "0.00004")
    assert (test["density_g_ml"], test["z"], test["signal"]) == ("0.8668", pytest.approx(0.8), None)
    expected_en = 0.00008 / math.hypot(float(result["expanded_uncertainty_g_ml"]), 0.00004)
    assert test["en"] == pytest.approx(expected_en)
    assert score(cli, "0.86672", scheme="Round 2")["en"] is None
    assert proficiency_items(cli) == []
    at_15c = score(cli, "0.8715", "--at", "15C", scheme="Round 3")  # toluene: 0.00093 per °C
    assert (at_15c["temperature_c"], abs(at_15c["z"]) <= 1) == ("15", True)


def test_poor_score_is_a_task_until_its_corrective_action_is_recorded(cli):
    assert score(cli, "0.8665", expect=1)["z"] == 3
    assert score(cli, "0.86705", scheme="Round 2")["state"] == "warning"
    first, second = proficiency_items(cli)
    assert (first["urgent"], second["urgent"]) == (True, False)
    cli(*shlex.split(first["command"].replace("TEXT", "'Bath replaced'"))[1:])
    cli("qc", "proficiency-tests", "PT-2", "--retract", "Another round's value")
    assert proficiency_items(cli) == []
    first, second = cli("qc", "proficiency-tests", "--json").json["tests"]
    assert first["action"]["text"] == "Bath replaced"
    assert second["entered_in_error"]["text"] == "Another round's value"


def test_new_entry_replaces_the_old_one_and_a_repeat_adds_nothing(cli):
    score(cli, "0.8768", expect=1)
    assert [score(cli, "0.8668")["number"] for _ in range(2)] == ["PT-2", "PT-2"]
    assert proficiency_items(cli) == []
    cli("sample", "correct", "TK-402", "--name", "PT-A", "--reason", "as on the label")
    cli("withdraw", "R-7", "--reason", "wrong bottle")
    old, new = cli("qc", "proficiency-tests", "--json").json["tests"]
    assert old["entered_in_error"]
    assert (new["sample"], new["z"], "has changed" in new["notes"][0]) == ("PT-A", 0, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("866.8",), "divide the value by 1000"),
        (("0.8668", "--sigma", "0"), "must be above 0"),
        (("0.8668", "--uncertainty", "-0.0001"), "uncertainty of the assigned value"),
        (("nan",), "plain number"),
    ],
)
def test_wrong_value_is_rejected_and_nothing_is_stored(cli, arguments, cause):
    assert cause in score(cli, *arguments, expect=2)["error"]["message"]
    assert cli("qc", "proficiency-tests", "--json").json["tests"] == []


def drift_of(cli, *arguments):
    (view,) = cli("qc", "drift", *arguments, "--json").json["equipment"]
    return view


def test_interval_advice_follows_the_fastest_drift(cli):
    add_thermometer_history(cli)
    years = [days / 365.25 for days in (0, 365, 730, 1096)]
    line = stats.linregress(years, [float(value) for value in THERMOMETER_C.values()])
    days_per_c = 365.25 / (line.slope + stats.t.ppf(0.975, 2) * line.stderr)
    view = drift_of(cli, "T-9")
    assert [series["drift_per_year"] for series in view["series"]] == pytest.approx([0, line.slope])
    assert [point["changed"] for point in view["series"][1]["points"]] == [False, True, True, True]
    for allowed_c, recommendation, days in (
        ("0.08", "shorten", int(0.06 * days_per_c)),
        ("0.13", "keep", 365),
        ("0.5", "keep", 365),  # the last calibration found a change
        ("0.02", "too-few-data", None),
    ):
        view = drift_of(cli, "T-9", "--allowed", allowed_c)
        assert (view["recommendation"], view["recommended_interval_days"]) == (recommendation, days)
    assert drift_of(cli, "T-9", "--since", "2023-06-01")["recommendation"] == "too-few-data"
    assert "above zero" in cli("qc", "drift", "T-9", "--allowed", "0", expect=2).err


def test_stable_instrument_may_have_twice_its_interval(cli):
    add_thermometer_history(
        cli, corrections_c=dict(zip(THERMOMETER_C, ("0.01", "0.02") * 2, strict=True))
    )
    view = drift_of(cli, "T-9")
    assert (view["recommendation"], view["recommended_interval_days"]) == ("lengthen", 730)


def test_repair_starts_a_new_series(cli):
    add_thermometer_history(cli)
    cli("equipment", "withdraw", "T-9", "--reason", "for repair", "--results-stand")
    cli("equipment", "reinstate", "T-9", "--reason", "repaired")
    view = drift_of(cli, "T-9")
    assert (view["series"], "may have been adjusted" in view["notes"][0]) == ([], True)
    assert len(drift_of(cli, "T-9", "--since", "2022-01-01")["series"][0]["points"]) == 4


def test_pycnometer_that_holds_one_more_milligram_each_year(cli, tmp_path):
    rows = [
        row
        | {"date": f"{2026 - age}-03-16", "filled_g": f"{float(row['filled_g']) - age / 1000:.4f}"}
        for age in (2, 1)
        for row in WATER["P-101"]
    ]
    import_rows(cli, tmp_path / "earlier.csv", rows)
    (series,) = drift_of(cli, "P-101")["series"]
    assert series["drift_per_year"] == pytest.approx(0.001 / 0.9975, rel=0.002)  # water, in air
    assert 365 < series["longest_interval_days"] < 1000  # 0.001 mL is 0.0001 g/mL, half of r
