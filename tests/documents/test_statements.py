"""Tests that the statements on a test certificate are true and complete."""

import re

import pytest

from tests.operator_actions import (
    TOLUENE,
    edit_settings,
    finding_message,
    measure,
    measure_sheet_row,
    set_procedure,
)

pytestmark = pytest.mark.usefixtures("march_lab")


@pytest.fixture
def printed(cli, pages):
    def issue(sample, *more):
        return pages(cli("certificate", "issue", sample, *more, "--json").json["path"])

    return issue


def test_manually_entered_readings_are_identified(cli, printed):
    measure(cli)
    assert (
        " ".join(printed("S-1")).count("readings entered manually") == 2
    )  # balance and thermometer


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (
            {"empty_mass_tolerance_mg": 1000},
            "“Empty mass tolerance (mg)” was 1000, which is less strict than the default of 2",
        ),
        (
            {"wrong_vessel_mg": 5000},
            "threshold (mg)” was 5000, which is less strict than the default of 100",
        ),
    ],
)
def test_widened_tolerance_is_printed_on_the_first_page(
    cli, march_lab, printed, settings, expected
):
    set_procedure(march_lab, **settings)
    measure(cli)
    assert expected in printed("S-1")[0]


def test_narrowed_tolerance_is_not_printed(cli, march_lab, printed):
    set_procedure(march_lab, empty_mass_tolerance_mg=1)
    measure(cli)
    assert "Empty mass tolerance" not in " ".join(printed("S-1"))


def test_uncertainty_is_rounded_up_to_the_last_digit_of_the_density(cli, march_lab, printed):
    first, pdf = printed("TK-401")[0], march_lab / "certificates" / "C-000001.pdf"
    stated = cli("verify", pdf, "--json").json["certificate"]
    assert stated["expanded_uncertainty_g_ml"] == "0.00051"  # as release 1.0.0 gives it
    assert "U = 0.0006 g/mL" in first
    assert "0.00051" not in first
    assert re.findall(r"\(derived\) .*? g/mL (\S+) ± 0.0006", first) == [
        *("0.8840", "0.8830"),  # at 15 °C, in vacuo and in air
        *("0.8835", "0.8824"),  # at 60 °F
    ]
    assert "U is rounded up" in first


def test_missing_lab_name_is_noted_in_the_preview_and_in_the_amendment(cli, march_lab, pages):
    edit_settings(march_lab, 'name = "Harbour Laboratory"', "")
    assert "lab.toml" in finding_message(
        cli("certificate", "preview", "TK-402", "--json").json, "no-lab-name"
    )
    cli("certificate", "issue", "TK-402")
    edit_settings(march_lab, "[lab]", '[lab]\nname = "Harbour Laboratory"')
    amended = cli("certificate", "amend", "C-1", "--reason", "our name", "--json").json
    (change,) = cli("verify", amended["path"], "--json").json["certificate"]["replaces"]["changes"]
    assert change == "the laboratory's name"


def test_importer_of_a_spreadsheet_is_not_named_as_the_analyst(cli, printed, tmp_path):
    assert "analyst" not in printed("TK-402")[0].partition("Tested by")[2][:30]
    row = TOLUENE | {"sample": "S-1", "operator": "night shift"}
    (tmp_path / "a.csv").write_text(f"{','.join(row)}\n{','.join(row.values())}")
    cli("import", tmp_path / "a.csv")
    assert "Tested by night shift" in printed("S-1")[0]


def test_advice_to_the_lab_is_not_printed_for_the_customer(cli, printed):
    measure_sheet_row(cli, TOLUENE, filled_g="37.2516")
    text = " ".join(printed("S-1", "--answer", "unusual-density=a wet cargo"))
    assert "far from the usual density" in text
    assert "Check the" not in text
    assert "`" not in text


def test_data_correction_is_printed_with_the_old_value(cli, printed):
    run = measure_sheet_row(cli, TOLUENE, right="1.02")["run"]
    cli("correct", run, "--right", "4.02", "--reason", "misread the 4")
    for text in (" ".join(printed("S-1")), cli("trace", "C-1").out):
        assert "from 1.02 to 4.02" in text
        assert "misread the 4" in text
