"""The tank register's pages and API routes."""

from pathlib import Path

import lxml.html

from tests.web.serving import PASSWORD, log_in, select

DATA = Path(__file__).parents[1] / "data" / "tanks"
SHIP_FILES = {
    "table": ("ship-tank.csv", (DATA / "ship-tank.csv").read_bytes()),
    "trim_table": ("ship-trim.csv", (DATA / "ship-trim.csv").read_bytes()),
}
SHIP = {"name": "1P", "vessel": "<b>Aurora</b>"}
# The simulated tank holds 75 L in each millimetre. One metre by the stern corrects by -12 mm.
GAUGING = {"ullage": "1012 mm", "trim": "1 m by the stern"}


def form_values(response, button):
    (form,) = lxml.html.fromstring(response.text).xpath(f"//form[.//button[.='{button}']]")
    return dict(form.form_values())


def test_a_tank_is_registered_after_an_error_without_selecting_its_files_again(client):
    refused = client.post("/tanks/new", data=SHIP | {"issuer": "Yard 4"}, files=SHIP_FILES)
    assert refused.status_code == 400
    assert "by the stern or by the head" in refused.text
    assert select(refused, "//select[@aria-invalid]/@name") == ["trim_positive"]
    entered = form_values(refused, "Preview table") | {"trim_positive": "stern"}
    preview = client.post("/tanks/new", data=entered)
    assert preview.text.count('<svg class="plot"') == 2
    assert client.get("/api/tanks").json() == {"tanks": []}

    previewed = form_values(preview, "Preview table") | {"then": "store"}
    stored = client.post("/tanks/new", data=previewed)
    assert "The capacity table was registered." in stored.text
    assert "Yard 4" in stored.text
    assert "<b>Aurora" not in stored.text + preview.text + client.get("/tanks").text

    look_up = form_values(stored, "Look up volume")
    assert "750.000 m³" in client.get("/tanks/tank", params=look_up | GAUGING).text
    unsigned = client.get("/tanks/tank", params=look_up | GAUGING | {"trim": "1 m"})
    assert select(unsigned, "//input[@aria-invalid]/@name") == ["trim"]


def test_a_form_that_changed_after_the_preview_is_previewed_again(client):
    def file(volume):
        return {"table": ("t.csv", f"Innage (mm),Volume (m3)\n0,0\n1000,{volume}\n".encode())}

    def register(page, **sent):
        assert select(page, "//button[.='Register this table']/@form") == ["tank"]
        entered = form_values(page, "Preview table") | {"then": "store"}
        return client.post("/tanks/new", data=entered, **sent)

    changed = register(client.post("/tanks/new", data={"name": "T"}, files=file(9)), files=file(8))
    assert "you changed the form after the preview" in changed.text
    assert client.get("/api/tanks").json() == {"tanks": []}
    assert "The capacity table was registered." in register(changed).text
    assert float(client.get("/api/tanks/T").json()["capacity"]) == 8


def test_the_usual_spellings_of_a_ships_tank_and_of_a_critical_zone_are_read(client):
    pairs = "No.1 C.O.T. (P),,No.1 C.O.T. (S),\n" + "Ullage (m),Volume (m3)," * 2
    files = {"table": ("t.csv", f"{pairs}\n1,70,1,80\n2,0,2,0\n".encode())}
    added = client.post("/api/tanks", data={"name": "1S", "vessel": "Star"}, files=files)
    assert float(added.json()["capacity"]) == 80
    files = {"table": ("t.csv", (DATA / "shore-tank.csv").read_bytes())}
    roof = {"name": "T", "roof_weight": "42 t", "critical_zone": "1400-1650 mm"}
    assert "1400 mm to 1650 mm" in client.post("/api/tanks", data=roof, files=files).text


def test_a_corrected_table_warns_of_its_missing_issuer_but_a_renewed_table_does_not(client):
    def warnings(**details):
        files = {"table": ("t.csv", b"Innage (mm),Volume (m3)\n0,0\n1000,9\n")}
        added = client.post("/api/tanks", data={"name": "T", **details}, files=files)
        return " ".join(added.json()["warnings"])

    warnings(issuer="Tankcal", calibrated_on="2020-01-01")
    assert warnings(number="7", calibrated_on="2021-01-01") == ""
    assert "the new table: table number." in warnings(calibrated_on="2021-01-01")


def test_voyages_in_tonnes_give_a_vef_unless_their_units_differ(client):
    def calculate(ship, shore):
        rows = [f"Voyage No.,B/L date,Ship's figure ({ship}),B/L figure ({shore})"]
        rows += (f"{month},2026-0{month}-14,1002,1000" for month in range(1, 6))
        return client.post("/api/vef", files={"file": ("v.csv", "\n".join(rows).encode())})

    result = calculate("MT", "tonnes").json()
    assert (result["vef"], result["voyages"][0]["date"]) == (1.002, "2026-01-14")
    assert calculate("MT in air", "t in air").json()["vef"] == 1.002
    assert "different units" in calculate("MT", "m3").text
    assert "different units" in calculate("MT in air", "MT in vacuo").text


def test_the_form_for_a_new_table_keeps_the_tanks_details(client):
    files = {"table": ("t.csv", (DATA / "shore-tank.csv").read_bytes())}
    details = {"name": "T-1", "reference_height": "41 ft 3/16 in", "roof_weight": "1215000 lb"}
    details |= {"critical_zone": "4ft..5ft", "roof_api": "35.0", "roof_volume_per_api": "3.9 m3"}
    details |= {"shell": "mild-steel", "table_temperature": "60F", "insulated": "true"}
    assert client.post("/api/tanks", data=details, files=files).status_code == 201
    offered = form_values(client.get("/tanks/new?name=T-1"), "Preview table")
    assert "already registered" in client.post("/tanks/new", data=offered, files=files).text


def test_only_a_reviewer_restores_an_entry(lab, serve):
    client = serve()
    client.follow_redirects = True
    log_in(client, "analyst")
    client.post("/api/tanks", data=SHIP | {"trim_positive": "stern"}, files=SHIP_FILES)
    change = SHIP | {"entry": "1", "reason": "wrong vessel", "part": "retract"}
    asked = client.post("/tanks/tank", data=change)
    assert "no valid capacity table" in asked.text
    client.post("/tanks/tank", data=form_values(asked, "Mark as entered in error"))
    assert client.post("/api/tanks/volume", json=SHIP | GAUGING).status_code == 400

    restore = SHIP | {"reason": "the vessel was correct", "password": PASSWORD}
    assert client.post("/api/tanks/restore", json=restore).status_code == 403
    log_in(client, "reviewer")
    assert client.post("/api/tanks/restore", json=restore).json()["state"] == "valid"
    assert client.post("/api/tanks/volume", json=SHIP | GAUGING).json()["volume"] == 750


def test_the_page_and_the_api_give_the_vef(client):
    files = {"file": ("voyages.csv", (DATA / "voyages.csv").read_bytes())}
    # Six voyages qualify: 29960 / 29900.
    assert client.post("/api/vef", files=files).json()["vef"] == 1.002
    assert "(VEF) is 1.0020" in client.post("/vef", files=files).text
