"""The laboratory's choices for the presentation of test certificates."""

import pytest

from daq.documents.certificates.results_table import with_unit
from daq.documents.layout import Field
from tests.checker.customer import Customer
from tests.operator_actions import edit_settings
from tests.web.conftest import browser, reuse_router, router_cache, serve

__all__ = ["browser", "reuse_router", "router_cache", "serve"]

DETAILS = (
    *("--customer", "Example Shipping", "--contact", "1 Quay Road, Rotterdam", "--tank", "402"),
    *("--lot", "L-9", "--condition", "sealed", "--sampled-by", "Example Surveyors"),
    *("--sampled-on", "2026-03-15", "--received-on", "2026-03-16"),
)


@pytest.fixture
def issue_with(cli, sheet_lab, pages):
    """Issue a certificate with all sample details and a specification. Return its only page."""

    def issue(settings):
        edit_settings(
            sheet_lab, "[lab]\n", f'[certificates]\n{settings}\n[lab]\naddress = "Quay 4"\n'
        )
        edit_settings(sheet_lab, "[lab]\n", '[lab]\naccreditation = "UKAS 1234"\n')
        cli("spec", "add", "GOST 14710-78", "--min", "0.865", "--max", "0.868", "--at", "20C")
        cli("sample", "add", "TK-402", *DETAILS, "--spec", "GOST 14710-78")
        (page,) = pages(cli("certificate", "issue", "TK-402", "--json").json["path"])
        return page

    return issue


def test_an_ordinary_certificate_fits_on_one_page(issue_with):
    page = issue_with('statements = "Our terms of business apply."')
    for text in ("UKAS 1234", "Our terms of business apply.", "Tank † 402", "Authorised by"):
        assert text in page


def test_details_are_not_marked_as_supplied_if_the_laboratory_took_the_sample(issue_with):
    page = issue_with("sampled_by_laboratory = true")
    assert "taken and tested by this laboratory" in page
    assert "†" not in page


def test_main_result_in_kg_m3_at_15_c_is_marked_as_derived_and_verifies(
    cli, sheet_lab, issue_with, browser, tmp_path
):
    page = issue_with('unit = "kg/m3"\nbase_temperature = "15C"')
    # 0.8668 g/mL / 0.99470, the factor that D1555M prints for toluene at 20 °C
    headline = "Density at 15 °C, in vacuo (derived) Expanded uncertainty U = 0.6 kg/m³ 871.4 kg/m³"
    assert headline in page
    assert "kg/m³ 866.8 ± 0.5" in page
    pdf = sheet_lab / "certificates" / "C-000001.pdf"
    assert cli("verify", pdf, "--json").json["certificate"]["density_20c_g_ml"] == "0.8668"
    cli("certificate", "checker", "--output", tmp_path / "checker.html")
    customer = Customer(browser, tmp_path / "checker.html")
    assert customer.accepts(pdf.read_bytes())
    assert customer.page.inner_text(".result") == "871.4 kg/m³ at 15 °C, in vacuo (derived)"
    for text in ("± 0.6 kg/m³", "866.8 ± 0.5 kg/m³ at 20 °C", "Simple acceptance", "ISO 5281:1980"):
        assert text in customer.text
    customer.page.context.close()


def test_the_pdf_and_the_web_interface_use_the_selected_unit(cli, sheet_lab, pages, serve):
    settings = '[certificates]\nunit = "kg/m3"\nbase_temperature = "15C"\n[lab]\n'
    edit_settings(sheet_lab, "[lab]\n", settings)
    cli("spec", "add", "A", "--min", "863.0kg/m3", "--max", "873.0", "--at", "15C")
    cli("sample", "add", "TK-402", "--spec", "A")
    client = serve()
    review = client.get("/review?name=TK-402").text
    (page,) = pages(cli("certificate", "issue", "TK-402", "--json").json["path"])
    for text in (
        "863.0 to 873.0 kg/m³",
        "Density at 20 °C (kg/m³)",
        "Mean of 2 866.8",
        "r = 0.2 kg/m³",
    ):
        assert text in page
    assert "g/mL" not in page
    assert "kg/m3" not in page
    for html in (review, client.get("/certificates/C-000001").text):
        assert "871.4 ± 0.6 <small>kg/m³" in html
        assert "Density at 15 °C, in vacuo (derived)" in html


def test_a_limit_with_too_few_decimals_to_convert_stays_in_g_ml():
    content = Field({"style": {"unit": "kg/m3"}, "limit": "0.01"})
    assert with_unit(content, content["limit"]) == "{limit} g/mL"


def test_a_paragraph_may_continue_on_the_next_page_under_the_watermark(stage, cli, pages):
    stage.calibrate("P-101"), stage.measure("S-1", "toluene", pycnometer="P-101")
    cli("sample", "add", "S-1", "--customer", "WWWWW " * 330, "--contact", "MMMMM " * 330)
    cli("sample", "add", "S-1", "--condition", "ЖЖЖЖЖ " * 330)
    first, second, *_ = pages(cli("certificate", "issue", "S-1", "--json").json["path"])
    assert any(word in first and word in second for word in ("MMMMM", "ЖЖЖЖЖ"))
