"""A stoppered pycnometer takes its volume from its calibration certificate."""

import pytest
from pypdf import PdfReader

from drivers.sim.physics import true_density_g_ml
from tests.procedures.conftest import BOTTLE
from tests.remedies import certificate_of, clears, draft_of
from tests.web.conftest import client as client
from tests.web.conftest import serve as serve

FACTS = "--issuer", "Volume Lab", "--date", "2026-01-12"


def certify(cli, *flags, name="G-1", number="V-1", due="2126-01-01", expect=0):
    entered = *FACTS, "--number", number, "--due", due, *flags
    return cli("equipment", "certify", name, *entered, expect=expect)


def put_into_use(cli, hands, volume=BOTTLE.volume_20c_ml):
    cli("pycnometer", "add", "G-1", "--kind", "fixed-volume")
    certify(cli, "--volume", volume, "--uncertainty", "0.004")
    started = cli("calibrate", "G-1", "--from-certificate", "--json").json
    return hands.steps(started, BOTTLE.empty_g)


def test_liquid_and_asphalt_are_measured_with_the_certified_volume(cli, hands):
    assert put_into_use(cli, hands)["volume_20c_ml"] == 24.9713
    assert cli("equipment", "show", "G-1", "--json").json["due_on"] == "2126-01-01"
    styrene, asphalt = hands.liquid("S-1", "styrene"), hands.asphalt("B-1")
    assert styrene["density_g_ml"] == pytest.approx(true_density_g_ml("styrene", 25), abs=1e-5)
    assert asphalt["density_g_ml"] == pytest.approx(true_density_g_ml("asphalt", 25), abs=2e-5)
    assert hands.own_findings("S-1") == hands.own_findings("B-1") == set()
    lines = {line["source"]: line for line in cli("budget", "S-1", "--json").json["lines"]}
    contribution = lines["Pycnometer volume, certificate V-1"]["contribution"]
    assert contribution == pytest.approx(0.9 * 0.002 / 24.97, rel=0.01)  # ρ u(V) / V
    path = cli("certificate", "issue", "S-1", "--json").json["path"]
    printed = " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())
    assert "24.9713 mL at 20 °C, from the calibration certificate" in printed
    assert "With water" not in printed
    assert len(cli("export", "calibrations").out.splitlines()) == 2
    assert "V-1" in cli("trace", "C-1").out
    assert cli("verify", "--json").json["ok"]


def test_a_mistyped_volume_is_found_and_corrected(cli, hands):
    put_into_use(cli, hands, "24.9173")
    hands.liquid("S-1", "other")
    cli("certificate", "issue", "S-1")
    certify(cli, "--volume", "24.9713", "--uncertainty", "0.004")
    assert certificate_of(cli)()["state"] == "questioned"
    with clears("certificate-differs", draft_of(cli), advice="24.9173 mL was entered") as advice:
        advice.follow(cli, "--entry 1")
    result = cli("sample", "show", "S-1", "--json").json["result"]
    assert result["density_g_ml"] == pytest.approx(true_density_g_ml("other", 25), abs=1e-5)
    found = certificate_of(cli)()["findings"][0]
    assert (found["code"], found["strength"]) == ("corrected-since", "stop")
    cli("certificate", "amend", "C-1", "--reason", "the volume was mistyped")
    assert cli("verify", "--json").json["ok"]


def test_incomplete_or_implausible_certificates_are_rejected(cli, hands):
    cli("pycnometer", "add", "G-1", "--kind", "fixed-volume")
    cli("pycnometer", "add", "L-1")
    for name in ("G-1", "L-1"):
        refused = cli("calibrate", name, "--from-certificate", expect=2)
        assert "no calibration certificate that states its volume" in refused.err
    for flags, cause in {
        ("--volume", "24.97"): "needs the volume at 20 °C and its uncertainty",
        ("--volume", "24970", "--uncertainty", "4"): "from 0.5 to 1000 mL",
        ("--volume", "24.97", "--uncertainty", "4"): "too large",
    }.items():
        assert cause in certify(cli, *flags, expect=2).err
    assert "only for a fixed-volume" in certify(cli, "--volume", "10", name="L-1", expect=2).err


def test_forms_record_a_certified_volume_and_limits_at_another_temperature(cli, client):
    cli("pycnometer", "add", "G-1", "--kind", "fixed-volume")
    form = {"name": "G-1", "issuer": "Volume Lab", "number": "V-1", "coverage_factor": "2"}
    form |= {"calibrated_on": "2026-01-12", "due_on": "2126-01-01", "uncertainty": "0.004"}
    saved = client.post("/equipment/certify", data=form | {"volume_20c_ml": "24.9713"})
    assert "24.9713 mL" in saved.text
    form = {"name": "RD", "basis": "relative-density", "min": "1.0", "rule": "simple"}
    assert "Enter a temperature if" in client.post("/specs", data=form).text
    assert "relative density 27/27 °C" in client.post("/specs", data=form | {"at": "27"}).text
