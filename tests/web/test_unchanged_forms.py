"""A form never changes a value that the user did not edit.

A real browser reads each form, because browsers alter some values, such as line breaks.
"""

import re
from urllib.parse import urlencode

import pytest

from daq.lab.folder import Lab
from daq.lab.settings_file import load_settings
from tests.operator_actions import TOLUENE, measure_sheet_row
from tests.web.serving import PASSWORD, log_in

AWKWARD_SETTINGS = r"""
[lab]
name = " Cafe\u0301 \"Nord\" <Lab>\nsecond line "
address = "\nQuay 4\n\n\tRotterdam  \n"
accreditation = " L  123 "
[instruments.balance]
protocol = "manual"
[instruments.thermometer]
protocol = "manual"
[procedure]
zero_tolerance_mg = 0.30000000000000004
wrong_vessel_mg = 1e16
water_check_limit_g_ml = 0.00005
air_density_g_ml = 0.0011999999999999999
[methods.meter]
standard = " ASTM D4052-22 "
repeatability_g_ml = 0.000025
reproducibility_g_ml = 0.000034
[methods.displacement]
repeatability_g_ml = 1.2345678901234567e-6
reproducibility_g_ml = 0.0068
[certificates]
second_review = false
unit = "kg/m3"
base_temperature = "15C"
statements = "\n Our terms apply.\n\n"
[lims]
outbox = " to LIMS"
delimiter = "\t"
decimal_mark = "comma"
unit = "kg/m3"
columns = ["state", "sample", "density_20c"]
headings = { sample = "Sample\nID" }
density_keywords = { "15.56" = "D60F", "20" = "D20" }
uncertainty_keyword = ""
[backups]
every_hours = 0.3333333333333333
keep = 3
"""
CHANGES_NOTHING = re.compile(r'role="alert"[^>]*>[^<]*are the same as the stored')
READ_FORMS = """(html) => {
  const page = new DOMParser().parseFromString(html, "text/html");
  return [...page.forms].map((form) => [
    form.getAttribute("action"),
    [...new FormData(form)].filter(([, value]) => typeof value === "string"),
  ]);
}"""


@pytest.fixture
def forms(browser):
    """Return the fields that a browser would send from each form with the given action."""
    tab = browser.new_page()

    def read(client, path, action=None):
        page = client.get(path).raise_for_status()
        found = [
            {name: value.replace("\n", "\r\n") for name, value in fields}
            for sent_to, fields in tab.evaluate(READ_FORMS, page.text)
            if sent_to == (action or path)
        ]
        assert found
        return found

    yield read
    tab.close()


@pytest.fixture
def awkward_lab(sheet_lab):
    (sheet_lab / "lab.toml").write_text(AWKWARD_SETTINGS, "utf-8")
    return sheet_lab


@pytest.fixture
def assert_unchanged(forms, folder):
    """Send each form as it is displayed, and check that nothing is stored."""

    def stored():
        with Lab.open(folder, "analyst") as lab, lab.reading() as records:
            return records.head(), (folder / "lab.toml").read_bytes()

    def check(client, path, action=None, **required):
        for form in forms(client, path, action):
            before = stored()
            answer = client.post(action or path, data=form | required)
            assert stored() == before, form
            # A data correction that changes nothing is rejected, and the page says so.
            assert answer.is_success or CHANGES_NOTHING.search(answer.text), form

    return check


def test_every_settings_form_keeps_awkward_values(awkward_lab, lab, client, assert_unchanged):
    log_in(client, "administrator")
    for name in ("lab", "limits", "methods", "certificates", "lims", "folders"):
        assert_unchanged(client, f"/settings/{name}")
    assert_unchanged(client, "/settings/people", "/settings/second-review")


def test_editing_one_setting_keeps_the_others(awkward_lab, client, forms):
    expected = load_settings(awkward_lab).model_dump()

    def edit(path, section, key, typed, value, part=None):
        (form,) = (form for form in forms(client, path) if form.get("part") == part)
        client.post(path, data=form | {key: typed}).raise_for_status()
        section[key] = value
        assert load_settings(awkward_lab).model_dump() == expected
        return form

    meter = expected["methods"]["meter"]
    shown = edit("/settings/methods", meter, "standard", "ISO 12185", "ISO 12185", "meter")
    assert (shown["repeatability_g_ml"], shown["reproducibility_g_ml"]) == ("0.000025", "0.000034")
    edit("/settings/methods", meter, "repeatability_g_ml", "0,000021", 0.000021, "meter")
    edit("/settings/limits", expected["procedure"], "bath_window_s", "45", 45)
    edit("/settings/lab", expected["lab"], "name", "Quay Lab", "Quay Lab")
    edit("/settings/lab", expected["lab"], "address", "Quay 5\r\nDelft", "Quay 5\nDelft")
    edit("/settings/lims", expected["lims"], "unit", "g/mL", "g/mL")
    edit("/settings/folders", expected["backups"], "keep", "5", 5)


@pytest.mark.parametrize(
    "table",
    [
        'protocol = "manual"\nserial_number = "007"',
        'protocol = "manual"\nbaud = 2400\nframing = "7E1"',
        'protocol = "mt-sics"\nport = "{port}"\nmode = "stream"',
        'protocol = "mt-sics"\nport = "{port}"\nbaud = 2400\nframing = "7E1"\n'
        'serial_number = "007"\ntimeout_s = 1.23456789',
    ],
)
def test_the_instrument_form_keeps_its_values(sheet_lab, serve, forms, table):
    table = table.format(port=(sheet_lab / "absent-port").as_posix())
    (sheet_lab / "lab.toml").write_text(f"[instruments.balance]\n{table}\n", "utf-8")
    client, before = serve(), load_settings(sheet_lab)
    (form,) = forms(client, "/settings/instruments")
    assert client.post("/settings/instruments", data=form | {"then": "save"}).status_code == 303
    assert load_settings(sheet_lab).model_dump() == before.model_dump()


def test_the_account_forms_keep_their_values(lab, client, cli, forms, assert_unchanged):
    log_in(client, "administrator")
    page, action = "/settings/person?name=reviewer", "/settings/person/name"
    (stale,) = forms(client, page, action)
    name = 'Zoë  "Z" O\'Neil <QM>'
    client.post(action, data=stale | {"full_name": name, "password": PASSWORD})
    client.post(action, data=stale | {"title": "R&D", "password": PASSWORD})
    reviewer = cli("account", "list", "--json").json["accounts"][2]
    assert (reviewer["full_name"], reviewer["title"]) == (name, "R&D")
    assert_unchanged(client, page, action, password=PASSWORD)
    assert_unchanged(client, page, "/settings/person/role", password=PASSWORD)


def test_the_equipment_form_keeps_its_values(cli, client, assert_unchanged):
    cli("equipment", "add", "W-1", "--kind", "check-weight", "--nominal-g", "0.000000100000")
    cli("pycnometer", "add", "G-1", "--kind", "fixed-volume", "--glass", "soda-lime")
    cli("hydrometer", "add", "H-1")
    cli("equipment", "add", "T 1", "--kind", "thermometer", "--model", 'A  "B" <C>')
    for item in cli("equipment", "list", "--json").json["equipment"]:
        page = "/equipment/item?" + urlencode({"name": item["name"]})
        assert_unchanged(client, page, "/equipment/correct", reason="test", confirmed="yes")


def test_the_sample_forms_keep_their_values(cli, client, assert_unchanged):
    cli("spec", "add", "Sales  limits", "--min", "0.865", "--max", "0.867")
    details = ["--customer", 'A  & "B" <C>', "--lot", "007", "--sampled-on", "0999-01-02"]
    cli("sample", "add", "TK-402", "--spec", "Sales  limits", *details)
    cli("spec", "add", "sales  LIMITS", "--min", "0.864", "--replace", "new contract")
    page = "/sample?name=TK-402"
    assert_unchanged(client, page, "/sample/details")
    assert_unchanged(client, page, "/sample/correct", reason="test", confirmed="yes")


def test_the_run_correction_forms_keep_their_values(cli, client, forms, assert_unchanged):
    precise = {"filled_g": "37.051600000001", "temperature_c": "25.030000000001", "left": "4.040"}
    run = measure_sheet_row(cli, TOLUENE, **precise)["run"]
    cli("equipment", "withdraw", "P-101", "--reason", "broken", "--results-stand")
    cli("pycnometer", "add", "G-1", "--kind", "fixed-volume")
    room = ["--room", "21.55C 1013.25hPa 45.5%"]
    with_room = cli("calibrate", "G-1", "--points", "1", *room, "--json").json["run"]
    for name in (run, with_room):
        action = f"/runs/{name}/correct"
        assert_unchanged(client, f"/runs/{name}", action, reason="test", confirmed="yes")
    shown = {form["part"]: form for form in forms(client, f"/runs/{run}", f"/runs/{run}/correct")}
    assert shown["run"]["apparatus"] == "P-101"  # out of service, so not among the options


def test_an_imported_value_with_many_decimals_is_kept(cli, client, tmp_path, assert_unchanged):
    row = TOLUENE | {"sample": "S-9", "left": "4.0400000000000009", "filled_g": "37.05160"}
    (tmp_path / "sheet.csv").write_text("\n".join([",".join(row), ",".join(row.values())]))
    cli("import", tmp_path / "sheet.csv")
    run = cli("runs", "--sample", "S-9", "--json").json["runs"][0]["run"]
    assert_unchanged(client, f"/runs/{run}", f"/runs/{run}/correct", reason="test", confirmed="yes")
