"""The settings pages, and a lab.toml that changes while the server runs."""

import os
import re
from decimal import Decimal

import pytest

from daq.lab.settings_file import load_settings
from drivers.sim.server import Simulator
from tests.drivers.fakes import FakeInstrument, mettler_responder, needs_pty
from tests.operator_actions import edit_settings, start_determination_run
from tests.web.serving import PASSWORD, finished, hidden, log_in, select, wait_until


def test_new_lab_can_be_set_up_only_from_the_local_computer(cli, folder):
    assert "only from this computer" in cli("serve", "--name", "lab.example.org", expect=2).err
    assert not folder.exists()


def test_changed_setting_applies_immediately_and_is_recorded(cli, client):
    form = hidden(client.get("/settings/limits"), "/settings/limits")
    refused = client.post("/settings/limits", data=form | {"bath_window_s": "-1"})
    assert "Temperature observation time (s): The value must be at least 0." in refused.text
    client.post("/settings/limits", data=form | {"balance_wait_s": "600"})
    run = client.post("/api/calibrations", json={"pycnometer": "P-101"}).json()
    assert 500 < run["wait_s"] <= 600
    assert client.post("/settings/limits", data=form | {"balance_wait_s": "0"}).status_code == 409
    assert "in the balance case (s) from 0 to 600" in cli("export", "audit").out


def test_edited_lab_toml_is_reloaded_or_its_error_is_shown(cli, client, sheet_lab):
    edit_settings(sheet_lab, "Harbour Laboratory", "Quay Laboratory, Ltd")
    assert "Quay Laboratory" in client.get("/").text
    assert "by editing the file" in cli("export", "audit").out
    edit_settings(sheet_lab, "balance_wait_s", "balance_wait")
    page = client.get("/").text
    assert re.search('id="settings-problem">.*Did you mean balance_wait_s', page, re.S)
    assert "Quay Laboratory" in page


def test_wrong_manufacturer_shows_advice_and_the_right_one_shows_a_live_reading(client, sheet_lab):
    with Simulator("mt-sics", Decimal("28.5826")) as balance:
        form = {"part": "balance", "address": balance.port}
        no_manufacturer = client.post("/settings/instruments", data=form | {"protocol": "manual"})
        assert "A port was entered, but no manufacturer" in no_manufacturer.text
        wrong = client.post("/settings/instruments", data=form | {"protocol": "radwag"})
        assert (wrong.status_code, 'name="then" value="save"' in wrong.text) == (400, True)
        assert load_settings(sheet_lab).instruments["balance"].kind is None
        client.post("/settings/instruments", data=form | {"protocol": "mt-sics"})
        wait_until(lambda: "28.5826" in client.get("/").text)
        client.post("/settings/instruments", data=form | {"protocol": "manual"})
    assert client.get("/api/instruments").json()["instruments"][0]["state"] == "manual"


@needs_pty
def test_the_page_searches_for_the_baud_rate(client, sheet_lab):
    import termios

    def at_2400_baud(command):
        terminal = os.open(fake.port, os.O_RDONLY | os.O_NOCTTY)
        speed = termios.tcgetattr(terminal)[4]
        os.close(terminal)
        answer = mettler_responder(b"S S    25.1234 g\r\n")
        return answer(command) if speed == termios.B2400 else b"\xf8\x80\x00\r\n"

    with FakeInstrument(at_2400_baud, pty=True) as fake:
        form = {"part": "balance", "protocol": "mt-sics", "address": fake.port, "then": "search"}
        assert (
            "replies with the serial port settings 2400 8N1"
            in finished(client, "/settings/instruments", data=form).text
        )
    assert load_settings(sheet_lab).instruments["balance"].baud == 2400


def test_settings_forms_cannot_make_the_server_open_a_file(client, sheet_lab, tmp_path):
    before, own = (sheet_lab / "lab.toml").read_bytes(), tmp_path / "notes.toml"
    own.write_text("private = 1")
    for given, words in (
        ({"protocol": str(own), "port": "COM3"}, "manufacturer from the list"),
        ({"protocol": "mt-sics", "address": str(own)}, "is not a serial port"),
        ({"protocol": "mt-sics", "address": f"spy://{own}"}, "is not a serial port"),
    ):
        form = {"part": "balance", "then": "save", **given}
        assert words in client.post("/settings/instruments", data=form).text
    for logo, words in (
        (b'<svg xmlns="http://www.w3.org/2000/svg"><image href="a.png"/></svg>', "other files"),
        (b"\x89PNG and no more", "damaged"),
        (b"plain text", "must be a PNG"),
    ):
        assert words in client.post("/settings/lab", data={"name": "A"}, files={"logo": logo}).text
    assert (sheet_lab / "lab.toml").read_bytes() == before


def test_each_workstation_shows_its_own_instruments_and_runs(cli, client):
    first = start_determination_run(cli)
    client.post("/settings/instruments/add", data={"kind": "balance", "where": "by the door"})
    page = client.post("/place", data={"own-balance": "balance by the door"}).text
    assert re.findall('data-instrument="(.*?)"', page) == ["thermometer", "balance by the door"]
    page = client.post("/calibrate", data={"pycnometer": "P-102", "points": "4"}).text
    (second,) = re.findall(r'id="(R-\d+)"', page)
    assert second != first
    assert cli("trace", second, "--json").json["record"]["balance"] == "balance by the door"
    refused = client.post("/settings/instruments/remove", data={"instrument": "balance"})
    assert f"{first} is in progress" in refused.text


def test_people_are_managed_with_the_administrators_password(lab, client, cli):
    log_in(client, "administrator")

    def change(what, password=PASSWORD, **form):
        form |= {"name": "analyst", "password": password}
        return client.post(f"/settings/person/{what}", data=form)

    assert change("role", "a guess", role="reviewer").status_code == 403
    assert "differ" in change("password", new_password="one new one", again="another").text
    change("role", role="reviewer"), change("name", full_name="Ana Ruiz")
    secret = re.search("<code>(.*?)</code>", change("token", label="LIMS").text)[1]
    as_lims = {"Authorization": f"Bearer {secret}"}
    assert client.get("/api/status", headers=as_lims).status_code == 200
    change("enabled", enabled="no")
    assert client.get("/api/status", headers=as_lims).status_code == 401
    now = {"name": "analyst", "role": "reviewer", "enabled": False, "full_name": "Ana Ruiz"}
    assert now in cli("account", "list", "--json").json["accounts"]

    own = {"password": PASSWORD, "new_password": "a longer phrase"}
    assert 'id="saved"' in client.post("/account", data=own).text
    assert log_in(client, "administrator").status_code == 403


@pytest.mark.parametrize(
    ("page", "form", "message"),
    [
        ("limits", {"water_check_days": "1.5"}, "(days): The value must be a whole number."),
        ("methods", {"part": "meter", "repeatability_g_ml": "0.001"}, "settings: Enter both"),
        ("lims", {"decimal_mark": "comma"}, "LIMS settings: The comma cannot be both"),
    ],
)
def test_invalid_setting_is_reported_under_its_label(client, page, form, message):
    response = client.post(f"/settings/{page}", data=form)
    assert message in response.text
    assert "has invalid settings" not in response.text


def test_certificate_settings_and_the_accreditation_number_are_printed(cli, client, folder, pages):
    letterhead = {"name": "Harbour Laboratory", "accreditation": "RvA L 123"}
    client.post("/settings/lab", data=letterhead).raise_for_status()
    form = {"unit": "kg/m3", "base_temperature": "15C", "sampled_by_laboratory": "yes"}
    statements = {"statements": "Our terms apply.\r\n\r\nSamples are kept for 90 days."}
    page = client.post("/settings/certificates", data=form | statements)
    assert select(page, "//option[@selected]/@value") == list(form.values())
    stored = load_settings(folder).certificates
    assert (stored.unit, stored.base_temperature) == ("kg/m3", "15C")
    assert stored.sampled_by_laboratory
    assert stored.statements == "Our terms apply.\nSamples are kept for 90 days."
    cli("certificate", "issue", "TK-402")
    printed = " ".join(pages(folder / "certificates" / "C-000001.pdf"))
    assert all(text in printed for text in ("RvA L 123", "kg/m³", "kept for 90 days"))


def test_certificate_settings_and_the_accreditation_number_can_be_cleared(client, folder):
    before = load_settings(folder).model_dump()
    for base, text in (("15C", "L 123"), ("", "")):
        letterhead = {"name": "Harbour Laboratory", "accreditation": text}
        client.post("/settings/lab", data=letterhead).raise_for_status()
        form = {"base_temperature": base, "statements": text}
        client.post("/settings/certificates", data=form).raise_for_status()
    rejected = client.post("/settings/certificates", data={"unit": "lb/gal"})
    assert select(rejected, "//*[@aria-invalid]/@name") == ["unit"]
    assert load_settings(folder).model_dump() == before
