"""Tests of the statement of conformity on a test certificate."""

import pytest


@pytest.fixture
def conformity_with(cli, sheet_lab):
    def run(*limits):
        cli("spec", "add", "Contract 7", *limits)
        cli("sample", "add", "TK-402", "--spec", "contract 7")
        return cli("certificate", "preview", "TK-402", "--json").json["certificate"]["conformity"]

    return run


# Toluene, in the TRC tables: 0.86684 at 20 °C and 0.8715 at 15 °C; 0.8718 relative, at 60/60 °F.
@pytest.mark.parametrize(
    ("limits", "result", "verdict"),
    [
        ("--min 0.865 --max 0.867", 0.86684, "pass"),
        ("--max 0.8669 --rule guard-band", 0.86684, "fail"),
        ("--max 0.8669 --rule four-way", 0.86684, "conditional-pass"),
        ("--min 860.0kg/m3 --max 870.0 --at 15C", 871.47, "fail"),
        ("--min 0.869 --max 0.873 --as relative-density", 0.8718, "pass"),
    ],
)
def test_result_is_converted_to_the_basis_of_the_limits(conformity_with, limits, result, verdict):
    conformity = conformity_with(*limits.split())
    assert (float(conformity["result"]), conformity["verdict"]) == (
        pytest.approx(result, rel=6e-5),
        verdict,
    )


def test_failing_result_is_issued_printed_and_verified(cli, conformity_with, issue, pages):
    conformity_with("--max", "0.8660")
    issued = issue()
    assert (issued["conformity"]["verdict"], issued["conformity"]["rule"]) == ("fail", "simple")
    assert issued["conformity"]["probability"] < 0.001
    first = pages(issued["path"])[0]
    assert all(text in first for text in ("FAIL", "at most 0.8660 g/mL", "under 0.1 %"))
    assert cli("verify", issued["path"], "--json").json["ok"]


def test_certificate_requires_review_after_its_limits_are_replaced(cli, conformity_with, issue):
    conformity_with("--max", "0.876")
    assert (issue()["state"], issue("TK-401")["conformity"]) == ("valid", None)
    assert "--replace" in cli("spec", "add", "Contract 7", "--max", "0.866", expect=2).err
    cli("spec", "add", "Contract 7", "--max", "0.866", "--replace", "two digits swapped")
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "questioned"
    amended = cli("certificate", "amend", "C-1", "--reason", "its limit", "--json").json
    assert (amended["conformity"]["verdict"], amended["state"]) == ("fail", "valid")
    assert "two digits swapped" in amended["corrections"][0]


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ("", "needs a lower limit"),
        ("--max 867", "860.0kg/m3"),
        ("--min 0.867 --max 0.865", "above the upper"),
        ("--max heavy", "not a limit"),
        ("--max 0.87g/mL --as relative-density", "has no unit"),
    ],
)
def test_impossible_limits_are_rejected(cli, manual_lab, limits, cause):
    assert cause in cli("spec", "add", "X", *limits.split(), expect=2).err
