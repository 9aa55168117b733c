"""The equipment register, calibration corrections, and the hydrometer method that uses them."""

from hashlib import sha256

import pytest

from tests.operator_actions import (
    TOLUENE,
    TOLUENE_G_ML,
    calibrate,
    measure,
    open_finding_severities,
    perform_steps,
    start_determination_run,
    step_arguments,
)

pytestmark = pytest.mark.usefixtures("sheet_lab")
EMPTY, FILLED, BATH = step_arguments(TOLUENE)


def certify(cli, kind, *options, due="2999-01-01", expect=0):
    cli("equipment", "add", kind, "--kind", kind, expect=None)
    facts = ("--issuer", "Metrology Institute", "--number", "K-17", "--date", "2020-01-01")
    return cli("equipment", "certify", kind, *facts, "--due", due, *options, expect=expect)


def test_temperature_is_corrected_before_rounding(cli):
    certify(cli, "thermometer", "--correction", "20=0.10", "--correction", "30=0.20")
    finished = perform_steps(
        cli, start_determination_run(cli), [EMPTY, FILLED, [*BATH[:-1], "24.84"]]
    )
    assert (finished["steps"][-1]["value"], finished["steps"][-1]["correction"]) == (
        "24.84",
        "0.1484",
    )
    assert finished["result"]["temperature_c"] == 25.0
    assert finished["result"]["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML, abs=2e-7)
    assert "correction +0.148 °C" in cli("show", finished["run"]).out


def test_balance_correction_is_interpolated_for_each_weighing(cli):
    certify(cli, "balance", "--correction", "0=0", "--correction", "100=0.005")
    assert measure(cli)["result"]["mass_g"] == pytest.approx(8.4690 * 1.00005, abs=1e-9)


def test_a_small_balance_correction_is_shown_to_five_decimals(cli):
    certify(cli, "balance", "--correction", "0=0", "--correction", "100=0.0001")
    assert "calibration correction +0.00003 g" in cli("show", measure(cli)["run"]).out


def test_corrections_are_not_extrapolated(cli):
    certify(cli, "thermometer", "--correction", "15=0.1", "--correction", "25=0.1")
    run = start_determination_run(cli)
    perform_steps(cli, run, [EMPTY, FILLED])
    refusal = cli("step", run, *BATH, "--accept", "hurry", expect=2).err
    assert (
        "The temperature 25.03 °C is outside the range of the calibration certificate of "
        "“thermometer”, 15 to 25 °C. Check the value."
    ) in " ".join(refusal.split())


def test_later_calibration_certificate_warns_but_does_not_change_an_earlier_result(cli):
    before = measure(cli)
    certify(cli, "thermometer", "--correction", "20=0.3")
    after = cli("show", before["run"], "--json").json
    assert open_finding_severities(after) == {"certificate-differs": "ask"}
    for view in (before, after):
        del view["findings"], view["result"]["findings"], view["result"]["warnings"]
    assert after == before
    cli("verify")


def test_overdue_calibration_needs_a_justification(cli):
    certify(cli, "balance", due="2021-01-01")
    assert (
        "had expired on 2021-01-01"
        in cli("step", start_determination_run(cli), *EMPTY, expect=2).err
    )
    deviations = measure(cli, "S-2", "--accept", "booked")["result"]["deviations"]
    assert sum("had expired on 2021-01-01" in text for text in deviations) == 1


def test_thermometer_correction_above_the_standards_limit_needs_a_justification(cli):
    certify(cli, "thermometer", "--correction", "20=0.41")
    run = start_determination_run(cli)
    perform_steps(cli, run, [EMPTY, FILLED])
    assert "exceeds 0.4 °C" in cli("step", run, *BATH, expect=2).err


def test_traceability_requires_certified_instruments_in_the_pycnometer_calibration(cli):
    assert "for the equipment “balance”." in measure(cli)["result"]["traceability_gaps"][0]
    assert "Traceability is not established" in cli("show", "R-12").out
    certify(cli, "balance")
    certify(cli, "thermometer")
    assert "were imported from a spreadsheet" in measure(cli)["result"]["traceability_gaps"][0]
    calibrate(cli, "P-101")
    assert measure(cli)["result"]["traceable"]


def test_certificate_scan_is_stored_and_its_hash_appears_in_the_trace(cli, tmp_path):
    scan = tmp_path / "K-17.pdf"
    scan.write_bytes(b"%PDF-1.4 a scan")
    certify(cli, "balance", "--file", scan)
    assert sha256(scan.read_bytes()).hexdigest() in cli("trace", measure(cli)["run"]).out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--correction 50=0.2", "is too large for a"),
        ("--correction 50", "READING=CORRECTION"),
        ("--correction 50=0.001 --correction 50.0=0", "same reading"),
        ("--uncertainty 0", "above zero"),
        ("--uncertainty nan", "plain number"),
    ],
)
def test_implausible_calibration_certificate_is_rejected(cli, options, message):
    assert message in certify(cli, "balance", *options.split(), expect=2).err
    assert cli("equipment", "show", "balance", "--json").json["certificates"] == []


@pytest.mark.parametrize("name", ["balance", "P-101"])
def test_equipment_out_of_service_cannot_be_used_until_it_is_returned_to_service(cli, name):
    earlier, run = measure(cli), start_determination_run(cli)
    cli("equipment", "withdraw", name, "--reason", "knocked over")
    assert "knocked over" in cli("step", run, *EMPTY, "--accept", "hurry", expect=2).err
    assert cli("show", earlier["run"], "--json").json["result"]["withdrawn"] is None
    cli("equipment", "reinstate", name, "--reason", "inspected")
    cli("step", run, *EMPTY)


def test_withdrawal_invalidates_earlier_results_but_not_later_results(cli):
    earlier = measure(cli)
    cli("equipment", "withdraw", "balance", "--reason", "drifted", "--void-since", "2020-01-01")
    cli("equipment", "reinstate", "balance", "--reason", "repaired")
    assert "drifted" in cli("show", earlier["run"], "--json").json["result"]["withdrawn"]
    assert measure(cli)["result"]["withdrawn"] is None


def start_hydrometer_run(cli, *corrections):
    cli("hydrometer", "add", "H-1", *(f"--correction={point}" for point in corrections))
    return cli("measure", "S-1", "--product", "toluene", "--hydrometer", "H-1", "--json").json


def test_hydrometer_density_uses_the_interpolated_correction(cli):
    run = start_hydrometer_run(cli, "0.8700=0.0004", "0.8800=-0.0002")
    assert run["next"] == "read-hydrometer"
    assert "printed scale" in run["instruction"]
    result = perform_steps(cli, run["run"], [["--reading", "0.8750", "--value", "11.6"]])["result"]
    assert result["hydrometer"] == "H-1"
    assert result["density_20c_g_ml"] == pytest.approx((0.8750 + 0.0001) * 0.99139, abs=1e-12)
    cli("verify")


def test_single_correction_point_applies_to_every_reading(cli):
    run = start_hydrometer_run(cli, "0.8500=-0.0003")["run"]
    result = perform_steps(cli, run, [["--reading", "0.8672", "--value", "20.0"]])["result"]
    assert result["density_20c_g_ml"] == pytest.approx(0.8669, abs=1e-12)


@pytest.mark.parametrize(("reading", "message"), [("0.8690", "outside"), ("875", "in g/mL")])
def test_hydrometer_reading_outside_the_calibrated_range_is_rejected(cli, reading, message):
    run = start_hydrometer_run(cli, "0.8700=0.0004", "0.8800=-0.0002")["run"]
    assert message in cli("step", run, "--reading", reading, "--value", "20", expect=2).err
