"""Each finding of a quantity report, its remedy, and correct work that must not raise it."""

import pytest

from daq.cargo.reports.record_checks import check_reference
from daq.lab.findings import finding_views
from daq.lab.folder import Lab
from daq.lab.settings import ReportSettings
from tests.benchmarks import cargo_mistakes, entered_cargoes, gauged_cargoes
from tests.cargo.surveys import HEADER, Survey, delivery
from tests.operator_actions import TOLUENE, import_rows, open_finding_severities
from tests.remedies import clears


@pytest.fixture
def survey(cli, tmp_path):
    return Survey(cli, tmp_path / "tanks.csv")


@pytest.fixture
def certified_tanks(cli, sheet_lab):
    """C-1 is for toluene from tank T-201, and C-2 is for benzene from tank T-101."""
    for sample, tank in (("TK-402", "T-201"), ("TK-401", "T-101")):
        cli("sample", "add", sample, "--tank", tank)
        cli("certificate", "issue", sample)


@pytest.mark.usefixtures("certified_tanks")
def test_the_certificate_of_another_tank_is_found_and_its_tank_and_date_are_printed(survey, pages):
    survey.write("T-201,,,C-2,,9.4C,3050 m3")
    (page,) = pages(survey("--record", "B/L 1")["path"])
    assert "C-000002 (tank T-101, tested on 2026-03-17)" in page
    with (
        clears("other-tank", survey, advice="enter the test certificate of that tank"),
        clears("other-product", survey, advice="If C-000001 describes this cargo"),
    ):
        survey.edit("C-2", "C-1")


@pytest.mark.usefixtures("certified_tanks")
@pytest.mark.parametrize("tank", ["T-201", "t201", "Tank 201", "TK-0201", "1P", "No. 3 Stbd", ""])
def test_another_spelling_or_a_vessels_tank_may_use_the_certificate(survey, tank):
    assert survey.write(f"{tank},,,C-1,,9.4C,3050 m3")()["findings"] == []


@pytest.mark.usefixtures("certified_tanks")
def test_an_entered_product_is_compared_with_the_tanks_latest_certificate(survey):
    survey.write("T-101,,toluene,,0.8714,9.4C,3050 m3")
    assert open_finding_severities(survey()) == {"other-product": "ask"}


@pytest.mark.usefixtures("certified_tanks")
@pytest.mark.parametrize("tank", ["T-201", "1P"])
def test_a_newer_certificate_of_the_tank_is_found(cli, survey, tmp_path, tank):
    row = TOLUENE | {"date": "2026-04-20", "sample": "APRIL", "filled_g": "37.0536"}
    import_rows(cli, tmp_path / "april.csv", [row])
    cli("sample", "add", "APRIL", "--tank", "Tank 201")
    cli("certificate", "issue", "APRIL")
    survey.write(f"{tank},,,C-1,,9.4C,3050 m3")
    with clears("newer-certificate", survey, advice="If C-000003 describes this cargo"):
        survey.edit("C-1", "C-3")
    receipt = "T-201,opening,,C-1,,9.4C,950 m3", "T-201,closing,,C-3,,9.4C,4000 m3"
    assert survey.write(*receipt)()["findings"] == []
    cli("certificate", "withdraw", "C-3", "--reason", "the wrong tank was sampled")
    assert survey.write(f"{tank},,,C-1,,9.4C,3050 m3")()["findings"] == []


def test_a_temperature_in_fahrenheit_that_was_entered_as_celsius_is_found(survey):
    survey.write(*delivery(opening="toluene,,0.8714,49.0C"))
    survey.flags = ["--ship", "2670 t in air"]
    with (
        clears("unusual-temperature", survey, advice="its unit"),
        clears("tank-temperatures-differ", survey, advice="its unit"),
        clears("figures-differ", survey, advice="Correct any wrong entry"),
    ):
        survey.edit("49.0C", "49.0F")


@pytest.mark.parametrize(
    ("rows", "codes"),
    [
        (
            ["1P,,toluene,,0.8714,12C,500 m3", "1S,,toluene,,0.8714,32C,500 m3"],
            {"tank-temperatures-differ"},
        ),
        (["1P,,toluene,,0.8714,12C,500 m3", "1S,,p-xylene,,0.8653,32C,500 m3"], set()),
        (["A,,toluene,,0.8714,-20.1C,500 m3"], {"unusual-temperature"}),
        (["A,,toluene,,0.8714,45C,500 m3"], set()),
        (["A,,asphalt,,1.025,15C,500 m3"], {"unusual-temperature"}),
        (delivery("asphalt,,1.025,165C", "asphalt,,1.025,140C"), set()),
    ],
)
def test_temperature_limits_depend_on_the_product(survey, rows, codes):
    assert set(open_finding_severities(survey.write(*rows)())) == codes


def test_densities_that_do_not_fit_are_found(survey):
    survey.write(*delivery(closing="toluene,,0.8729,9.2C"))
    with clears("densities-differ", survey, advice="Check both densities"):
        survey.edit("0.8729", "0.8716")
    survey.write("T-1,,toluene,,0.8741,9.4C,3050 m3")
    with clears("unusual-cargo-density", survey, advice="Check the tank's product and density"):
        survey.edit("0.8741", "0.8714")


@pytest.mark.parametrize(("closing_m3", "codes"), [(8000, set()), (4100, {"densities-differ"})])
def test_a_receipt_may_change_the_density_in_proportion_to_its_size(survey, closing_m3, codes):
    rows = (
        "T-1,opening,mixed-xylenes,,0.8680,15C,4000 m3",
        f"T-1,closing,mixed-xylenes,,0.8730,15C,{closing_m3} m3",
    )
    assert set(open_finding_severities(survey.write(*rows)())) == codes


def test_exchanged_gaugings_are_found_and_never_recorded(survey, manual_lab):
    survey.write(*delivery()).flags = ["--direction", "receipt"]
    error = survey("--record", "B/L 1", "--answer", "wrong-direction=no", expect=2)["error"]
    assert [finding["strength"] for finding in error["details"]] == ["stop"]
    with clears("wrong-direction", survey, advice="which gauging is the opening gauging"):
        survey.edit("4000 m3", "95 m3")
    survey.write(
        *delivery(), "T-2,opening,toluene,,0.8714,9C,50 m3", "T-2,closing,toluene,,0.8714,9C,700 m3"
    )
    survey.flags = []
    with clears("mixed-directions", survey, advice="which gauging is the opening gauging"):
        survey.edit("9C,50 m3", "9C,900 m3")


def test_a_repeated_row_without_a_name_is_found(survey):
    row = ",,toluene,,0.8714,12C,500 m3"
    with clears("repeated-row", survey.write(row, row), advice="name both tanks"):
        survey.write(f"1P{row}", f"1S{row}")


def test_a_column_that_looks_relevant_is_a_warning_on_the_report(survey, manual_lab, pages):
    survey.write("1P,,toluene,,0.8714,12C,500 m3,-4.8", header=f"{HEADER},Trim correction (m3)")
    assert "Trim correction" in pages(survey("--record", "B/L 1")["path"])[0]
    with clears("unused-data", survey, advice="include the data in the gaugings"):
        survey.write("1P,,toluene,,0.8714,12C,495.2 m3")


def test_a_reference_that_is_used_again_is_named_on_both_reports(cli, survey, manual_lab):
    survey.write(*delivery())("--record", "B/L 7")
    survey.edit("950 m3", "960 m3")
    second = survey("--record", "B/L 7")
    assert (second["state"], "Q-000001" in second["answers"][0]["finding"]) == ("questioned", True)
    (note,) = cli("reports", "Q-1", "--json").json["findings"]
    assert (note["strength"], "Q-000002" in note["message"]) == ("tell", True)
    cli("reports", "Q-2", "--withdraw", "a duplicate")
    reference = "b/l 7"

    def draft():
        with Lab.open(manual_lab, "analyst") as lab, lab.reading() as records:
            return {"findings": finding_views(check_reference(records, reference, None))}

    with clears("reference-used-again", draft, advice="enter another reference"):
        reference = "B/L 8"


def test_a_widened_limit_applies_and_is_printed(survey, manual_lab, pages):
    with (manual_lab / "lab.toml").open("a") as settings:
        settings.write("[reports]\nhighest_temperature_c = 55\nfigure_difference_pct = 0.3\n")
    report = survey.write("A,,toluene,,0.8714,49C,500 m3")("--record", "B/L 1")
    assert report["state"] == "valid"
    assert pages(report["path"])[0].count("less strict than the default") == 1


def test_an_entered_densitys_basis_is_in_the_headline_and_no_partial_uncertainty_is(
    survey, tmp_path, pages
):
    survey.write("A,,mixed-xylenes,,0.8690,20C,5000 m3")
    survey("--density-uncertainty", "0.0002", "--output", tmp_path / "draft.pdf")
    headline = pages(tmp_path / "draft.pdf")[0].partition("Gaugings")[0]
    assert "Entered density: 0.8690 g/mL in vacuo at 15 °C." in headline
    assert "No uncertainty is stated" in headline


def test_the_other_partys_figure_bounds_every_error_and_correct_reports_pass():
    trials, correct = [], []
    with cargo_mistakes.surveyor() as survey:
        for simulation, wrong, right in ((entered_cargoes, 280, 200), (gauged_cargoes, 45, 40)):
            trials += cargo_mistakes.trials(simulation, *survey, wrong)
            correct += cargo_mistakes.findings_of_correct_reports(simulation, *survey, right)
    limit_pct = ReportSettings().figure_difference_pct
    assert max(trial.error_pct for trial in trials) > 10
    assert (
        max(trial.error_with_figure_pct - trial.figure_error_pct for trial in trials) <= limit_pct
    )
    assert not any(trial.is_reversed_although_stated for trial in trials)
    assert sum(map(bool, correct)) <= 2
