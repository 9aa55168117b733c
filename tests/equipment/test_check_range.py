"""A check passes or fails, even if its reading is outside the calibration certificate's range."""

from pathlib import Path

import pytest

from tests.checker.conftest import browser as browser
from tests.checker.conftest import open_checker as open_checker
from tests.operator_actions import certify
from tests.procedures.conftest import hands as hands


@pytest.fixture
def balance(cli, manual_lab):
    cli("equipment", "add", "balance", "--kind", "balance")
    certify(cli, "balance", "B-1", "2026-01-12", "10=0.0002", "20=0", "50=-0.0001")
    for grams in (10, 50):
        cli("equipment", "add", f"W-{grams}", "--kind", "check-weight", "--nominal-g", grams)


def equipment_state(cli, name):
    return cli("equipment", "show", name, "--json").json["state"]


@pytest.mark.parametrize(
    ("weight", "reading_g", "error_mg", "passed"),
    [
        ("W-50", "50.0000", -0.1, True),
        ("W-50", "50.0001", 0.0, True),
        ("W-50", "50.0006", 0.5, True),
        ("W-50", "50.0007", 0.6, False),
        ("W-50", "50.0150", 14.9, False),
        ("W-50", "75.0000", 24999.9, False),
        ("W-10", "9.9999", 0.1, True),
        ("W-10", "9.9850", -14.8, False),
    ],
)
def test_a_balance_check_uses_the_nearest_point(cli, balance, weight, reading_g, error_mg, passed):
    check = cli("qc", "check", weight, "--value", reading_g, "--json", expect=int(not passed)).json
    assert check["result"]["error_mg"] == pytest.approx(error_mg)
    assert equipment_state(cli, "balance") == ("ready" if passed else "blocked")
    cli("verify")


def test_a_check_can_be_corrected_to_a_reading_beyond_the_last_point(cli, balance):
    run = cli("qc", "check", "W-50", "--value", "50.0000", "--json").json["run"]
    cli("correct", run, "--value", "50.0150", "--reason", "mistyped", expect=None)
    assert equipment_state(cli, "balance") == "blocked"
    cli("verify")


@pytest.fixture
def meter(cli, hands):
    cli("equipment", "add", "meter", "--kind", "meter")
    certify(cli, "meter", "M-1", "2026-01-12", "0.7000=0.00004", "0.9982=-0.00002")


@pytest.mark.parametrize("reading_g_ml", ["0.99861", "1.01500"])
def test_a_water_check_beyond_the_last_point_fails_and_blocks(cli, hands, meter, reading_g_ml):
    hands.water(reading_g_ml, expect=1)
    assert equipment_state(cli, "meter") == "blocked"


def test_a_water_check_beyond_the_last_point_supports_a_certificate(
    cli, hands, meter, open_checker
):
    # Water has 0.998207 g/mL at 20 °C (Tanaka et al., 2001).
    assert hands.water("0.99823")["result"]["error_g_ml"] == pytest.approx(0.000003, abs=1e-6)
    hands.meter("S", "toluene", "0.86686")
    path = cli("certificate", "issue", "S", "--json").json["path"]
    cli("verify", path)
    assert open_checker().accepts(Path(path).read_bytes())
