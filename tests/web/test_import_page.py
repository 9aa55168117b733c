"""The Import page with a density meter's results, and with named instruments."""

from tests.importing.test_import import HEADER, LATER
from tests.importing.test_meter_results import DMA_35
from tests.web.test_browser import press

EXPORT = "\n".join(DMA_35).encode()


def test_a_meters_export_is_mapped_previewed_and_stored(cli, sheet_lab, serve, visit):
    cli("equipment", "add", "DMA-35", "--kind", "meter")
    page = visit(serve(), "/import")
    page.set_input_files("[name=file]", {"name": "a.csv", "mimeType": "", "buffer": EXPORT})
    press(page, "Preview import")
    for name, value in (("meter", "DMA-35"), ("product", "toluene"), ("column_density", "G")):
        page.locator(f"select[name={name}]").select_option(value)
    press(page, "Preview import")
    assert "0.86690 g/mL at 20.00 °C" in page.locator("main").inner_text()
    press(page, "Store these rows")
    (run,) = cli("runs", "--sample", "S", "--json").json["runs"]
    page.get_by_role("link", name=run["run"], exact=True).click()
    assert "a.csv" in page.locator("main").inner_text()


def test_the_api_imports_a_meters_export_once(cli, client):
    cli("equipment", "add", "DMA-35", "--kind", "meter")
    fields = {"meter": "DMA-35", "product": "toluene", "column": "density=G"}
    for rows_new in (1, 0):
        answer = client.post("/api/imports", files={"file": ("a.csv", EXPORT)}, data=fields)
        assert answer.json()["rows_new"] == rows_new


def test_the_preview_shows_the_balance_column_and_names_an_unregistered_balance(client):
    content = f"{HEADER},Balance ID\n{LATER},XP-9".encode()
    page = client.post("/import", files={"file": ("a.csv", content)}).text
    assert 'name="column_balance"' in page
    assert "No balance is registered as" in page
