"""A script's result with an instrument that is not linked to its registered equipment."""

import pytest

from daq.engine.linking import answer_link_question
from daq.equipment.instruments import link_candidates
from daq.lab.folder import Lab
from tests.instrument_setups import (
    ASTM_63C,
    add_instruments,
    instrument_table,
    measure_by_hydrometer,
    register,
    register_hydrometer,
    reported_density,
)
from tests.operator_actions import (
    TOLUENE,
    calibrate,
    finding_message,
    measure_sheet_row,
    open_finding_severities,
    start_determination_run,
)
from tests.remedies import clears, draft_of, justify, run_of

CODE = "equipment-not-linked"


@pytest.fixture
def lab(cli, manual_lab):
    register_hydrometer(cli)
    register(cli, ASTM_63C, "thermometer", "20=0.30")
    return manual_lab


def test_following_the_advice_applies_the_thermometers_correction(cli, lab):
    run = measure_by_hydrometer(cli)
    assert (reported_density(run), open_finding_severities(run)[CODE]) == ("0.8670", "ask")
    assert "from 0.8670 to 0.8673" in finding_message(run, CODE)
    with clears("equipment-not-linked", draft_of(cli), advice="--thermometer") as advice:
        assert reported_density(advice.follow(cli, "correct")) == "0.8673"
        advice.follow(cli, "equipment link")
    duplicate = measure_by_hydrometer(cli)
    assert (reported_density(duplicate), open_finding_severities(duplicate)) == ("0.8673", {})

    affected = cli("impact", ASTM_63C, "--json").json["results"]
    assert [result["run"] for result in affected] == [run["run"], duplicate["run"]]
    assert cli("impact", "thermometer", "--json").json["results"] == []
    number = cli("certificate", "issue", "S-1", "--json").json["number"]
    cli("verify")
    cli("verify", lab / "certificates" / f"{number}.pdf")


def test_a_reviewer_can_justify_the_warning(cli, lab):
    measure_by_hydrometer(cli)
    justify("equipment-not-linked", cli)


def test_a_correction_of_the_equipment_can_be_undone(cli, lab):
    run = measure_by_hydrometer(cli)["run"]
    for name, density in ((ASTM_63C, "0.8673"), ("thermometer", "0.8670")):
        corrected = cli("correct", run, "--thermometer", name, "--reason", "noted", "--json").json
        assert reported_density(corrected) == density
    cli("correct", run, "--thermometer", "H-1", "--reason", "noted", expect=2)
    cli("verify")


def test_a_correction_of_the_equipment_cancels_the_answer_none_of_these(cli, lab):
    def is_asked():
        with Lab.open(lab, "analyst") as opened, opened.reading() as records:
            return bool(link_candidates(records, opened.settings, "thermometer", "thermometer"))

    def answer_none_of_these():
        with Lab.open(lab, "analyst") as opened:
            answer_link_question(opened, "thermometer", "thermometer", None)

    answer_none_of_these()
    earlier, wrong, duplicate = (measure_by_hydrometer(cli, name) for name in ("S-0", "S-1", "S-1"))
    assert not is_asked()
    assert not open_finding_severities(duplicate)
    cli("correct", wrong["run"], "--thermometer", ASTM_63C, "--reason", "read from its label")
    assert is_asked()
    assert CODE in open_finding_severities(run_of(cli, duplicate["run"])())
    assert CODE in open_finding_severities(measure_by_hydrometer(cli, "S-2"))
    assert not open_finding_severities(run_of(cli, earlier["run"])())
    answer_none_of_these()
    assert not is_asked()
    assert not open_finding_severities(measure_by_hydrometer(cli, "S-3"))


def test_a_balance_and_a_calibration_are_covered(cli, manual_lab):
    cli("pycnometer", "add", "P-101")
    register(cli, "B-1", "balance", "20=0", "50=0.009")
    calibration, run = calibrate(cli, "P-101"), measure_sheet_row(cli, TOLUENE)
    assert open_finding_severities(calibration)[CODE] == "ask"
    with clears("equipment-not-linked", draft_of(cli), advice="--balance B-1"):
        for view in (calibration, run):
            cli("correct", view["run"], "--balance", "B-1", "--reason", "B-1 was used")
    # A span error cancels when the water and the sample are weighed on the same balance.
    assert reported_density(run_of(cli, run["run"])()) == "0.8668"
    cli("verify")


def test_a_meter_is_linked_and_the_sample_is_measured_again(cli, manual_lab):
    def measure():
        cli("qc", "water", "meter", "--value", "0.99820", "--temperature", "20")
        run = cli("measure", "S-1", "--product", "toluene", "--meter", "meter", "--json").json
        return cli("step", run["run"], "--value", "0.86660", "--temperature", "20", "--json").json

    add_instruments(manual_lab, "meter")
    register(cli, "DMA 35", "meter", "0.8=0.0003", "0.9=0.0003", "0.99=0", "1.0=0")
    first = measure()["run"]
    with clears("equipment-not-linked", draft_of(cli), advice="measure the sample") as advice:
        advice.follow(cli, "equipment link")
        advice.follow(cli, "sample exclude", RUN=first)
        assert measure()["result"]["density_g_ml"] == pytest.approx(0.8669)


def test_a_change_of_only_the_reported_mean_is_found(cli, manual_lab):
    register_hydrometer(cli)
    register(cli, ASTM_63C, "thermometer", "20=0.1")  # +0.00009 g/mL
    runs = [measure_by_hydrometer(cli, "S-1", reading) for reading in ("0.866955", "0.867055")]
    assert not any(map(open_finding_severities, runs))
    with clears("equipment-not-linked", draft_of(cli), advice="from 0.8670 to 0.8671"):
        for run in runs:
            cli("correct", run["run"], "--thermometer", ASTM_63C, "--reason", "noted")


@pytest.mark.parametrize("case", ["small", "other bench", "out of service", "registered later"])
def test_correct_work_gets_no_warning(cli, manual_lab, case):
    register_hydrometer(cli)
    if case == "registered later":
        measure_by_hydrometer(cli)
    register(cli, ASTM_63C, "thermometer", "20=0.01" if case == "small" else "20=0.30")
    if case == "other bench":
        add_instruments(manual_lab, "thermometer 2")
        cli("equipment", "link", "thermometer 2", ASTM_63C)
    if case == "out of service":
        cli("equipment", "withdraw", ASTM_63C, "--reason", "broken")
    if case != "registered later":
        measure_by_hydrometer(cli)
    assert open_finding_severities(draft_of(cli)()) == {}


def test_a_link_remains_after_the_equipment_is_renamed(cli, lab):
    cli("equipment", "link", "thermometer", ASTM_63C)
    cli("equipment", "rename", ASTM_63C, "T-1", "--reason", "new label")
    assert reported_density(measure_by_hydrometer(cli)) == "0.8673"


@pytest.mark.parametrize("names", [("thermometer", "H-1"), ("thermometer", "x"), ("x", ASTM_63C)])
def test_an_impossible_link_is_not_saved(cli, lab, names):
    cli("equipment", "link", *names, expect=2)
    assert "equipment" not in instrument_table(lab, "thermometer")


def test_an_open_run_allows_the_first_link_but_no_change_of_equipment(cli, sheet_lab):
    for name in ("B-1", "B-2"):
        register(cli, name, "balance")
    run = start_determination_run(cli)
    cli("equipment", "link", "balance", "B-1")
    assert run in cli("equipment", "link", "balance", "B-2", expect=2).err
    cli("step", run, "--value", TOLUENE["empty_g"])
    assert run in cli("equipment", "link", "balance", "B-2", expect=2).err
    cli("abandon", run, "--reason", "another balance")
    cli("equipment", "link", "balance", "B-2")
