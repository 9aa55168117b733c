"""Test the pages for conversions and quantity reports."""

import re

from playwright.sync_api import expect

from tests.web.test_browser import fill, press

PASTE = """(text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    const paste = new ClipboardEvent("paste", {clipboardData, bubbles: true});
    document.activeElement.dispatchEvent(paste);
}"""


def test_pasted_tanks_have_a_running_total_and_are_recorded(cli, manual_lab, serve, visit):
    page = visit(serve(), "/cargo")
    page.get_by_text("Units and convention").click()
    page.locator("[name=convention]").select_option("unrounded")
    page.locator("[name=tank-0]").focus()
    page.evaluate(PASTE, "".join(f"{n}P\t\ttoluene\t0.8714\t12,8\t1250\n" for n in range(1, 6)))
    expect(page.locator("#total")).to_contain_text("5 458.924 t in vacuo")  # 5 × 1,091,784.8 kg
    page.get_by_text("Tank 5P").first.click()
    fill(page, **{"free_water-4": "1300"})
    expect(page.locator("#total")).to_contain_text("Tank 5P: The free water volume is greater")
    fill(page, **{"free_water-4": "1250"})
    expect(page.locator("#total")).to_contain_text("4 367.139 t in vacuo")
    fill(page, reference="B/L 7")
    press(page, "Sign and record report")
    expect(page.locator("h1")).to_contain_text("Q-000001")
    with page.expect_download() as download:
        page.get_by_text("Download PDF").click()
    assert cli("verify", download.value.path(), "--json").json["report"]["reference"] == "B/L 7"


def test_only_the_figures_that_were_shown_can_be_recorded(cli, manual_lab, serve):
    client = serve()
    tank = {"product": "toluene", "density": "0.8714", "temperature": "12.8"}
    for path, end, rejected in (("/vcf", "", 400), ("/cargo", "-0", 409)):
        form = {key + end: value for key, value in tank.items()}
        form |= {"base": "15C", "volume_unit": "m3", "reference": "B/L", f"volume{end}": "5000"}
        for volume, status in (("5000", 200), ("4000", rejected), ("4000", 303)):
            answer = client.post(path, data=form | {f"volume{end}": volume}, follow_redirects=False)
            assert answer.status_code == status
            if shown := re.search(r'name="(shown|digest)" value="(\w+)"', answer.text):
                form |= {shown[1]: shown[2], "then": "record"}
    assert "4000" in cli("trace", "Q-000001").out
    assert cli("trace", "V-1", "--json").json["record"]["result"]["volume"] == "4000"
    assert all(name in client.get("/reports").text for name in ("V-1", "Q-000001"))


def test_a_sheets_columns_and_units_can_be_corrected_on_the_page(manual_lab, serve, visit):
    page = visit(serve(), "/cargo/sheet")
    content = b"Tank,Product,Mid,Volume (m3),Density\n1P,toluene,55,1250,0.8714\n"
    page.set_input_files("[name=file]", {"name": "a.csv", "mimeType": "", "buffer": content})
    page.locator("[name=base]").select_option("15C")
    page.locator("[name=convention]").select_option("unrounded")
    press(page, "Calculate quantity")
    expect(page.get_by_role("alert")).to_contain_text("no column 'temperature'")
    page.get_by_label("Column of the temperature", exact=True).select_option("C")
    press(page, "Calculate quantity")
    page.get_by_label("Unit of the temperature", exact=True).fill("°F")
    press(page, "Calculate quantity")
    expect(page.locator("main")).to_contain_text("1 091.785 t in vacuo")
