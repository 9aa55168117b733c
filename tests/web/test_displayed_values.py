"""Each value is shown with its meaning, and is the same wherever it appears."""

import re

from tests.operator_actions import TOLUENE, WATER, calibrate, measure, measure_sheet_row
from tests.web.serving import hidden, select

TANK = {"certificate": "C-000001", "temperature": "31.5", "volume": "35.129"}
UNITS = {"base": "15C", "volume_unit": "m3"}


def test_a_determination_states_the_temperature_of_its_density(cli, client):
    measure(cli)
    page = client.get("/sample?name=S-1")
    (temperature,) = select(page, "//td[@data-label='Test temperature (°C)']")
    (density,) = select(page, "//td[@data-label='Density in vacuo']")
    assert (temperature, density) == ("25.0", "0.866822 g/mL at 20 °C")


def test_a_sample_and_its_certificate_state_the_same_uncertainty(cli, client, folder, pages):
    cli("certificate", "issue", "TK-402")
    addresses = ("/sample?name=TK-402", "/review?name=TK-402", "/certificates/C-000001")
    (figure,) = {select(client.get(address), "//*[@class='figure']")[0] for address in addresses}
    uncertainty = re.match(r"0\.8668 ± (0\.\d{4}) g/mL", figure)[1]
    assert f"{uncertainty} " in pages(folder / "certificates" / "C-000001.pdf")[0]


def test_duplicates_are_compared_with_the_limit_and_no_rounded_range_is_stated(client):
    (result,) = select(client.get("/sample?name=TK-402"), "//section[h2='Result']")
    assert re.findall(r"0\.\d{6}", result) == ["0.000200", "0.866822", "0.866818"]


def test_a_rounded_bath_temperature_is_shown_beside_the_reading(cli, client):
    page = client.get(f"/runs/{calibrate(cli, 'P-101', WATER['P-101'])['run']}")
    assert "18.1" in select(page, "//td[@data-label='Bath (°C)']")
    assert "18.06" in select(page, "//*[@id='steps']")[0]


def test_a_report_has_one_time_of_issue_and_can_be_traced(cli, client, tmp_path, pages):
    cli("certificate", "issue", "TK-402")
    form = {f"{name}-0": value for name, value in TANK.items()} | UNITS | {"reference": "B/L 7"}
    (digest,) = select(client.post("/cargo", data=form), "//*[@name='digest']/@value")
    page = client.post("/cargo", data=form | {"digest": digest, "then": "record"})
    (issued_at,) = select(page, "//dt[.='Date of issue']/following-sibling::dd[1]")
    (tmp_path / "report.pdf").write_bytes(client.get("/reports/Q-000001/pdf").content)
    assert issued_at in pages(tmp_path / "report.pdf")[0]
    assert "C-000001" in select(client.get("/trace?name=Q-000001"), "//main")[0]


def test_a_single_conversion_shows_tonnes_and_grouped_kilograms(cli, client):
    cli("certificate", "issue", "TK-402")
    page = client.post("/vcf", data=TANK | UNITS)
    # 35129 L × 0.98253 × (0.8668 / 0.99470 × 1.000149926 − 0.001199408), from D1555M's table
    figures = select(page, "//*[@class='figure'] | //*[@class='figure']/following-sibling::p[1]")
    assert figures == ["30.040 t in air", "30 040 kg in air"]


def test_a_corrected_step_shows_its_status_and_its_old_value(cli, client):
    run = measure_sheet_row(cli, TOLUENE, right="4.12")["run"]
    card = client.get(f"/runs/{run}/card")
    assert f"/runs/{run}?correct=yes#corrections" in select(card, "//@href")
    action = f"/runs/{run}/correct"
    seen = hidden(client.get(f"/runs/{run}"), action)["seen"]
    page = client.post(action, data={"seen": seen, "right": "4.02", "reason": "misread"})
    statuses = "//*[@id='steps']//td[@data-label='Status']"
    assert select(page, f"{statuses}/span[1]") == ["Done", "Done", "Corrected"]
    assert "from 4.12 to 4.02" in select(page, statuses)[-1]
