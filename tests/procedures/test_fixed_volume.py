"""Fixed-volume pycnometers and asphalt by displacement, through the command line."""

import csv
import json

import pytest

from drivers.sim.physics import FixedVolumePycnometerModel, true_density_g_ml

REASON = ("--reason", "misread")


@pytest.fixture
def published(reference):
    cases = json.loads((reference / "published-cases.json").read_text("utf-8"))["cases"]
    return {case["id"]: case for case in cases}


def test_a_published_liquid(cli, hands, published):
    case = published["liquid-echa-25892"]
    given, printed = case["inputs"], case["published"]
    hands.calibrate("G", str(given["empty_g"]), "20.0", str(given["water_g"]))
    for full_g, kg_m3 in zip(given["full_g"], printed["density_kg_m3"], strict=True):
        found = hands.measure("S", "other", "G", str(given["empty_g"]), "20.0", str(full_g))
        assert found["density_g_ml"] * 1000 == pytest.approx(kg_m3, abs=0.06)  # as its note says
    result = cli("sample", "show", "S", "--json").json["result"]
    assert result["density_g_ml"] * 1000 == pytest.approx(printed["mean_kg_m3"], abs=0.05)
    assert (result["method"], result["temperature_c"]) == ("fixed-volume", 20)
    assert result["density_20c_g_ml"] is None


def test_a_published_liquid_in_two_pycnometers(hands, published):
    case = published["liquid-echa-24833"]
    weighings = zip(*map(case["inputs"].get, ("empty_g", "water_g", "full_g")), strict=True)
    found = []
    for index, (empty_g, water_g, full_g) in enumerate(weighings):
        hands.calibrate(f"G{index}", empty_g, "20.0", water_g)
        found.append(
            hands.measure("S", "other", f"G{index}", empty_g, "20.0", full_g)["density_g_ml"]
        )
    assert found == pytest.approx(
        case["published"]["density_g_mL"], abs=0.00015
    )  # as its note says
    assert found == pytest.approx(case["recomputed"]["density_g_mL"], abs=0.00001)


def test_a_published_liquid_with_no_buoyancy(hands, published):
    """A volume cannot be entered, so each is calibrated with its mass of water (0.998207 g/mL)."""
    case, air_g_ml = published["liquid-echa-20023"], 0.0012
    of_weights, found = 1 - air_g_ml / 8, []
    for index, (ml, empty_g, full_g) in enumerate(zip(*case["inputs"].values(), strict=True)):
        hands.calibrate(
            f"G{index}", empty_g, "20.0", empty_g + ml * (0.998207 - air_g_ml) / of_weights
        )
        in_vacuo = hands.measure("S", "other", f"G{index}", empty_g, "20.0", full_g)["density_g_ml"]
        found.append((in_vacuo - air_g_ml) / of_weights)
    assert found == pytest.approx(case["published"]["density_g_mL"], abs=case["tolerance"])


def test_a_published_mass_that_disagrees_with_its_weighings(hands, published):
    case = published["liquid-echa-17310-inconsistent"]
    empty_g, full_g, water_g = map(case["inputs"].get, ("empty_g", "full_g", "water_g"))
    hands.calibrate(
        "G", empty_g, "20.0", water_g
    )  # no temperature is given, and the mass needs none
    mass_g = hands.measure("S", "other", "G", empty_g, "20.0", full_g)["mass_g"]
    assert mass_g == case["recomputed"]["M1_g"] != case["published"]["M1_g"]


def test_a_published_volume(hands, published):
    given = published["volume-sop"]["inputs"]
    room = "--room", "25C 992hPa 50%"
    found = hands.calibrate("G", given["empty_g"], "25.0", given["water_g"], flags=room)
    assert found["air_g_ml"] == pytest.approx(given["rho_air_g_mL"], abs=1e-6)
    # The page has 51.061 mL, because it omits the buoyancy of the weights (see the case's note).
    assert found["volume_20c_ml"] * (1 + 5 * 1e-5) == pytest.approx(51.053, abs=0.0005)


def displace(hands, name, given, bath_c, digits):
    a, b, c, d = (f"{mass_g:.{digits}f}" for mass_g in given)
    hands.calibrate(name, a, bath_c, b)
    return hands.measure("S", "asphalt", name, a, c, bath_c, d)["relative_density"]


def test_a_published_bitumen(cli, hands, published):
    case = published["bitumen-nitk"]
    expected = pytest.approx(case["published"]["relative_density"], abs=case["tolerance"])
    assert displace(hands, "G", case["inputs"].values(), "27.0", 2) == expected
    assert cli("sample", "show", "S", "--json").json["result"]["relative_density"] == expected


@pytest.mark.parametrize("name", ["displacement-echa-21034", "displacement-echa-5694"])
def test_published_duplicates_that_disagree_get_no_certificate(cli, hands, published, name):
    case = published[name]
    found = [
        displace(hands, f"G{index}", given, "20.0", 3)
        for index, given in enumerate(zip(*case["inputs"].values(), strict=True))
    ]
    assert found == pytest.approx(case["published"]["relative_density"], abs=case["tolerance"])
    assert "disagree" in cli("certificate", "issue", "S", expect=2).err


def test_an_asphalt_from_weighings_to_cargo_quantity(cli, hands, bottle, pages, tmp_path):
    hands.asphalt("A"), hands.asphalt("A")
    issued = cli("certificate", "issue", "A", "--json").json
    # The simulated asphalt has 1.0312 g/mL at 20 °C, and expands by 0.00061 a degree.
    assert (issued["density_g_ml"], issued["temperature_c"]) == ("1.028", "25.00")
    text = " ".join(pages(issued["path"]))
    assert "Density at 25.00 °C" in text
    assert "unconfirmed" in text
    assert not any(standard in text for standard in ("ISO 5281", "D70", "D1555"))
    assert cli("verify", issued["path"]).code == 0

    # D4311, column A: 0.9937 at 25 °C, and 0.9177 at 150 °C.
    tonnes = 1000 * 0.9177 * 1.028 / 0.9937
    tank = "--temperature", "150C", "--base", "15C", "--volume", "1000m3", "--json"
    for source in (("--certificate", "C-1"), ("--certificate", issued["path"]), ("--sample", "A")):
        found = cli("vcf", *source, *tank, "--record", "B/L").json
        assert found["weight_vacuo"] == pytest.approx(tonnes * 1000, abs=0.5)
    sheet = tmp_path / "tanks.csv"
    sheet.write_text("tank,certificate,temperature,volume\n1,C-000001,150C,1000m3\n")
    report = cli("cargo", sheet, "--base", "15C", "--record", "B/L", "--json").json
    assert report["total"]["tonnes_vacuo"] == pytest.approx(tonnes, abs=0.001)
    in_us = cli("vcf", "--sample", "A", "--temperature", "300F", "--base", "60F", "--json").json
    assert in_us["density_vacuo_g_ml"] == pytest.approx(1.028 / 0.9941, abs=1e-6)  # at 77 °F
    assert cli("verify").code == 0
    assert "with the sample and water" in cli("trace", "Q-000001").out


@pytest.mark.parametrize("product", ["toluene", "cyclohexane", "other"])
def test_correct_work_gives_the_true_density_and_no_warning(cli, hands, bottle, product):
    for bath_c in (24.98, 25.04):
        found = hands.liquid("S", product, bath_c)
        assert found["density_g_ml"] == pytest.approx(true_density_g_ml(product, bath_c), abs=2e-5)
    assert hands.own_findings("S") == set()
    issued = cli("certificate", "issue", "S", "--json").json
    assert issued["temperature_c"] == "25.01"
    assert cli("verify", issued["path"]).code == 0
    tank = "vcf", "--certificate", "C-1", "--temperature", "20C", "--base", "20C", "--json"
    if product == "other":
        assert "its own name" in cli(*tank, expect=2).json["error"]["message"]
    else:
        at_20c = cli(*tank).json["density_vacuo_g_ml"]
        assert at_20c == pytest.approx(true_density_g_ml(product, 20), abs=0.00015)


def test_room_conditions_set_the_air_density_and_can_be_corrected(cli, hands, bottle):
    high_up = FixedVolumePycnometerModel(bottle.empty_g, bottle.volume_20c_ml, air_g_ml=0.001065)
    values = bottle.empty_g, "25.00", high_up.filled_g("toluene", 25)
    found = hands.measure("S", "toluene", "G-1", *values, flags=("--room", "20C 990hPa 50%"))
    right = cli("correct", found["run"], "--room", "50 %, 20 °C, 90 kPa", *REASON, "--json").json
    assert right["result"]["air_g_ml"] == pytest.approx(0.001065, abs=1e-6)  # a published table
    assert right["result"]["density_g_ml"] == pytest.approx(
        true_density_g_ml("toluene", 25), abs=2e-5
    )
    assert "900 hPa" in cli("certificate", "preview", "S").out
    for wrong in ("20 1013 45", "68C 1013hPa 45%", "20C 101hPa 45%", "20C 1013hPa"):
        cli(
            "measure", "T", "--product", "toluene", "--pycnometer", "G-1", "--room", wrong, expect=2
        )


def test_mistakes_are_detected_and_the_advice_leads_to_the_true_density(cli, hands, bottle):
    other = FixedVolumePycnometerModel(33.0127, 25.0482)
    hands.calibrate("G-2", other.empty_g, "25.00", other.filled_g("water", 25))
    run = hands.start("S", "toluene", "--pycnometer", "G-1")["run"]
    stopped = cli("step", run, "--value", "33.0127", "--accept", "fine", expect=2).err
    assert f"correct {run} --pycnometer G-2" in stopped
    cli("correct", run, "--pycnometer", "G-2", *REASON)
    hands.steps({"run": run}, other.empty_g, "52.00", other.filled_g("toluene", 25))
    assert hands.own_findings("S") == {"bath-far", "unusual-density"}
    found = cli("correct", run, "--temperature", "25.00", *REASON, "--json").json["result"]
    assert found["density_g_ml"] == pytest.approx(true_density_g_ml("toluene", 25), abs=2e-5)
    assert hands.own_findings("S") == set()


def test_a_corrected_calibration_affects_the_certificate(cli, hands):
    pycnometer = FixedVolumePycnometerModel(31.2046, 24.9713)
    right_g = pycnometer.filled_g("water", 25)
    wrong = hands.calibrate("G-1", pycnometer.empty_g, "25.00", right_g + 0.1)
    hands.asphalt("A")
    cli("certificate", "issue", "A")
    cli("correct", wrong["run"], "--filled", f"{right_g:.4f}", *REASON)
    assert "the result is 1.028 g/mL" in cli("certificate", "show", "C-1").out
    assert cli("certificate", "amend", "C-1", *REASON, "--json").json["density_g_ml"] == "1.028"
    assert cli("verify").code == 0


def test_fillings_that_disagree_block_the_pycnometer(cli, hands):
    cli("pycnometer", "add", "G", "--kind", "fixed-volume")
    started = cli("calibrate", "G", "--points", 2, "--json").json
    hands.steps(started, "31.2046", "20.00", "56.1000", "20.00")
    assert "rejected" in cli("step", started["run"], "--value", "56.0500", expect=1).out
    assert (
        "rejected" in cli("measure", "S", "--product", "other", "--pycnometer", "G", expect=2).err
    )


def test_bicapillary_and_fixed_volume_pycnometers_are_not_interchangeable(
    cli, sheet_lab, hands, bottle, tmp_path
):
    refused = cli("measure", "A", "--product", "asphalt", "--pycnometer", "P-101", expect=2)
    assert "P-101 cannot be used to measure asphalt" in refused.err
    run = hands.liquid("S", "toluene")["run"]
    cli("correct", run, "--pycnometer", "P-101", *REASON, expect=2)
    cli("correct", run, "--product", "asphalt", *REASON, expect=2)
    sheet = tmp_path / "sheet.csv"
    sheet.write_text(
        "date,pycnometer,sample,product,empty_g,filled_g,left,right,temperature_c\n"
        "2026-03-17,G-1,T,toluene,31.2046,39.6736,4.0,4.0,20.0\n"
    )
    assert "fixed volume" in cli("import", sheet, expect=2).err


def test_a_standard_is_claimed_only_if_the_lab_names_it(cli, hands, bottle, manual_lab, pages):
    settings = manual_lab / "lab.toml"
    named = settings.read_text() + '[methods.displacement]\nstandard = "ASTM D70-21"\n'
    settings.write_text(named + "repeatability_g_ml = 0.002\nreproducibility_g_ml = 0.006\n")
    hands.asphalt("A")
    text = " ".join(pages(cli("certificate", "issue", "A", "--json").json["path"]))
    assert "ASTM D70-21, displacement" in text
    assert "0.002 g/mL" in text
    assert "unconfirmed" not in text
    settings.write_text(named.replace("D70-21", "D3505"))
    assert "bicapillary" in cli("status", expect=2).err


@pytest.mark.parametrize(("topped_up", "converts"), [("55.3350", True), ("55.3150", False)])
def test_an_asphalt_near_the_boundary_of_the_columns(cli, hands, bottle, topped_up, converts):
    hands.measure("A", "asphalt", "G-1", bottle.empty_g, "50.4980", "25.00", topped_up)
    assert any(
        "boundary" in note for note in cli("certificate", "issue", "A", "--json").json["notes"]
    )
    tank = "vcf", "--certificate", "C-1", "--temperature", "150C", "--base", "15C"
    outcome = cli(*tank, expect=0 if converts else 2)
    assert "boundary" in outcome.out + outcome.err


def test_a_later_rejection_questions_the_certificate(cli, hands, bottle):
    hands.asphalt("A")
    cli("certificate", "issue", "A")
    started = cli("calibrate", "G-1", "--points", 2, "--json").json
    hands.steps(started, bottle.empty_g, "25.00", "56.1772", "25.00")
    cli("step", started["run"], "--value", "56.2072", expect=1)
    assert (
        "failed its first calibration after this run"
        in cli("certificate", "show", "C-1", "--json").json["standing"]
    )


def test_a_bingham_lab_reports_five_decimals(cli, hands, manual_lab):
    with (manual_lab / "lab.toml").open("a") as settings:
        settings.write("[methods.fixed-volume]\nrepeatability_g_ml = 0.00002\n")
        settings.write("reproducibility_g_ml = 0.00003\n")
    hands.calibrate("G-1", "31.2046", "25.00", "56.0772")
    for done in range(3):
        hands.liquid("S", "toluene")
        if done == 1:
            stated = cli("certificate", "issue", "S", "--json").json["density_g_ml"]
    assert float(stated) == pytest.approx(true_density_g_ml("toluene", 25), abs=1e-5)
    assert len(stated) == len("0.86225")
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "valid"


def test_a_wrong_type_of_glass_can_be_corrected(cli, hands):
    soda = FixedVolumePycnometerModel(31.2046, 24.9713, glass_per_c=2.5e-5)
    hands.calibrate("G-1", soda.empty_g, "20.00", soda.filled_g("water", 20))
    hands.measure("S", "toluene", "G-1", soda.empty_g, "29.00", soda.filled_g("toluene", 29))
    cli("equipment", "correct", "G-1", "--glass", "soda-lime", *REASON)
    found = cli("sample", "show", "S", "--json").json["result"]["density_g_ml"]
    assert found == pytest.approx(true_density_g_ml("toluene", 29), abs=2e-5)
    assert cli("verify", cli("certificate", "issue", "S", "--json").json["path"]).code == 0
    assert cli("verify").code == 0


def test_specifications_and_exports(cli, hands, bottle, tmp_path):
    cli("spec", "add", "heavy", "--min", "1.02", "--max", "1.05", "--at", "15C")
    for sample, product in (("A", "asphalt"), ("S", "other")):
        cli("sample", "add", sample, "--product", product, "--spec", "heavy")
    hands.asphalt("A"), hands.liquid("S", "other")
    conformity = cli("certificate", "issue", "A", "--json").json["conformity"]
    assert float(conformity["result"]) == pytest.approx(
        true_density_g_ml("asphalt", 15), abs=0.0003
    )
    assert hands.own_findings("S") == {"spec-out-of-reach"}

    def exported(subject):
        cli("export", subject, "--output", tmp_path / f"{subject}.csv")
        return list(csv.DictReader((tmp_path / f"{subject}.csv").open(encoding="utf-8-sig")))

    assert [row["method"] for row in exported("determinations")] == ["displacement", "fixed-volume"]
    (calibration,) = exported("calibrations")
    assert float(calibration["volume_20c_ml"]) == pytest.approx(bottle.volume_20c_ml, abs=0.0005)
