"""The samples of one tank are compared, and a layered tank is reported on its quantity report."""

from decimal import Decimal

import lxml.html
import pytest
from pypdf import PdfReader

from tests.cargo.surveys import Survey
from tests.operator_actions import TOLUENE, import_rows, measure_sheet_row, set_procedure
from tests.remedies import clears, draft_of
from tests.web.conftest import client as client
from tests.web.conftest import serve as serve

pytestmark = pytest.mark.usefixtures("sheet_lab")
# The filling is 8.469 g of a liquid of 0.8668 g/mL, so 10 mg more is about 0.00102 g/mL more.
G_ML_PER_10_MG = 0.01 * 0.8656 / 8.469


@pytest.fixture
def sample_tank(cli, tmp_path):
    """Register and measure a set. Each level is given with its additional mass in mg."""

    def sample(name, day="2026-04-20", **extra_mg):
        rows = []
        for level, mg in extra_mg.items():
            cli("sample", "add", f"{name}-{level}", "--tank", "7", "--set", name, "--level", level)
            filled_g = str(Decimal(TOLUENE["filled_g"]) + Decimal(mg) / 1000)
            rows.append(TOLUENE | {"date": day, "sample": f"{name}-{level}", "filled_g": filled_g})
        import_rows(cli, tmp_path / f"{name}-{day}.csv", rows)
        return cli("sample", "set", name, "--json").json

    return sample


def survey_of(cli, tmp_path, certificate):
    return Survey(cli, tmp_path / "tanks.csv").write(f"T-7,,,{certificate},,9.4C,3050 m3")


def issue(cli, sample):
    return cli("certificate", "issue", sample, "--json").json


def test_range_is_over_the_levels_and_not_over_the_composite(cli, client, sample_tank):
    view = sample_tank("A", composite=15, bottom=2, top=0, middle=1)
    assert [one["level"] for one in view["samples"]] == ["top", "middle", "bottom", "composite"]
    assert view["range_g_ml"] == pytest.approx(0.2 * G_ML_PER_10_MG, rel=0.01)
    assert view["stratified"] is False
    (warning,) = view["warnings"]
    assert "composite sample A-composite" in warning
    assert "shows no layering" in cli("sample", "set", "a").out
    assert client.get("/api/sample-sets/A").json()["range_g_ml"] == view["range_g_ml"]
    assert "shows no layering" in client.get("/sample-set?name=A").text


def test_one_level_gives_no_conclusion_and_exchanged_labels_are_reported(cli, sample_tank):
    view = sample_tank("A", top=10)
    assert (view["stratified"], view["range_g_ml"]) == (None, None)
    cli("sample", "add", "waiting", "--set", "a", "--level", "Middle", "--tank", "8")
    view = sample_tank("A", "2026-04-21", bottom=0)
    assert view["stratified"] is True
    assert view["range_g_ml"] == pytest.approx(G_ML_PER_10_MG, rel=0.01)
    for phrase in ("waiting is not compared", "different tanks: 7, 8", "were exchanged"):
        assert phrase in " ".join(view["warnings"])


def test_a_set_needs_levels_that_differ_and_a_sample_can_leave_the_set(cli):
    cli("sample", "add", "S-1", "--set", "A", "--level", "top")
    for flags, cause in {
        ("--set", "A"): "needs a sampling level",
        ("--set", "A", "--level", "upper"): "is not a sampling level",
        ("--set", "a", "--level", "top"): "already has a top sample, S-1",
    }.items():
        assert cause in cli("sample", "add", "S-2", *flags, expect=2).err
    cli("sample", "correct", "S-1", "--name", "S-3", "--reason", "mistyped")
    assert [one["sample"] for one in cli("sample", "set", "A", "--json").json["samples"]] == ["S-3"]
    cli("sample", "add", "S-3", "--set", "")
    assert "no sample set" in cli("sample", "set", "A", expect=2).err


def test_layering_reaches_the_report_until_the_tank_is_mixed(cli, sample_tank, tmp_path):
    sample_tank("A", top=0, middle=5, bottom=10)
    issued = issue(cli, "A-middle")
    assert "Sampling level † middle" in " ".join(
        PdfReader(issued["path"]).pages[0].extract_text().split()
    )
    survey = survey_of(cli, tmp_path, issued["number"])
    with clears("tank-layered", survey, advice="Mix the tank"):
        sample_tank("B", "2026-04-22", top=3, middle=5, bottom=7)
        survey.edit(issued["number"], issue(cli, "B-top")["number"])
    # A later certificate of another level of a mixed tank does not replace the first certificate.
    issue(cli, "B-bottom")
    assert survey()["findings"] == []


def test_layering_that_is_found_later_questions_the_report(cli, sample_tank, tmp_path):
    sample_tank("A", top=0)
    number = survey_of(cli, tmp_path, issue(cli, "A-top")["number"])("--record", "B/L 1")["number"]
    assert cli("reports", number, "--json").json["state"] == "valid"
    sample_tank("A", "2026-04-21", bottom=10)
    report = cli("reports", number, "--json", expect=None).json
    assert report["state"] == "questioned"
    assert [finding["code"] for finding in report["findings"]] == ["tank-layered"]
    cli("reports", number, "--answer", "tank-layered=only the top layer was delivered")
    assert cli("reports", number, "--json").json["state"] == "valid"


def test_a_widened_tolerance_applies_and_is_stated(cli, sheet_lab):
    set_procedure(sheet_lab, layering_limit_g_ml=0.002)
    for level, filled_g in (("top", "37.0516"), ("bottom", "37.0616")):
        cli("sample", "add", level, "--set", "A", "--level", level)
        measure_sheet_row(cli, TOLUENE, level, filled_g=filled_g)
    assert cli("sample", "set", "A", "--json").json["stratified"] is False
    assert "ayering tolerance" in " ".join(draft_of(cli, "top")()["certificate"]["loosened"])


def test_work_list_and_export_have_the_new_fields(cli, tmp_path):
    (tmp_path / "list.csv").write_text(
        "Sample ID,Ship,Seal no,Sample set,Level,Remarks\nTK-402,MT Aurora,0042,A,Top,=clear\n"
    )
    cli("lims", "work-list", tmp_path / "list.csv")
    assert cli("lims", "work-list", tmp_path / "list.csv", "--json").json["known"] == ["TK-402"]
    cli("export", "determinations", "--output", tmp_path / "out.csv", "--sample", "TK-402")
    header, row, *_ = (tmp_path / "out.csv").read_text("utf-8-sig").splitlines()
    assert header.endswith("vessel,seal,set,level,remarks")
    assert row.endswith("MT Aurora,0042,A,top,'=clear")


def test_work_list_whose_extra_columns_were_ignored_is_still_accepted(cli, tmp_path):
    (tmp_path / "list.csv").write_text(
        'sample,level,remarks\nS-1,urgent,"density,\nplease"\nS-1,urgent,colour\n'
    )
    outcome = cli("lims", "work-list", tmp_path / "list.csv", "--json").json
    assert all(word in " ".join(outcome["notes"]) for word in ("“urgent”", "“colour”"))
    view = cli("sample", "show", "S-1", "--json").json
    assert (view["level"], view["remarks"]) == (None, "density, please")


@pytest.mark.parametrize(("bottom_mg", "is_layered"), [(1, False), (10, True)])
def test_layering_is_shown_to_the_reviewer_and_in_conversions(
    cli, client, sample_tank, tmp_path, bottom_mg, is_layered
):
    sample_tank("A", top=0, bottom=bottom_mg)
    texts = [client.get(f"/{page}?name=A-top").text for page in ("sample", "review")]
    texts.append(" ".join(draft_of(cli, "A-top")()["sample_set_warnings"]))
    number = issue(cli, "A-top")["number"]
    tank = "--temperature", "20C", "--base", "15C", "--volume", "100m3", "--json"
    for source in (("--sample", "A-top"), ("--certificate", number)):
        texts.append(" ".join(cli("vcf", *source, *tank, "--record", "B/L").json["warnings"]))
    sheet = f"certificate,base,temperature,volume\n{number},15C,20C,100 m3\n"
    texts.append(client.post("/vcf/sheet", files={"file": ("tanks.csv", sheet)}).text)
    assert ["the tank is layered" in text for text in texts] == [is_layered] * 6
    assert cli("verify", "--json").json["ok"]


def test_the_next_sample_gets_the_shared_details_and_a_repeated_seal_is_reported(cli, client):
    shared = {"product": "gasoil", "customer": "A & B", "vessel": "MT Aurora", "set": "7/1"}
    client.post("/samples/add", data=shared | {"name": "T", "level": "top", "seal": "0042"})
    page = lxml.html.fromstring(client.get("/sample-set", params={"name": "7/1"}).text)
    (link,) = page.xpath("//a[.='Add a sample']/@href")
    (form,) = lxml.html.fromstring(client.get(link).text).xpath("//form[@action='/samples/add']")
    offered = dict(form.form_values())
    assert shared.items() <= offered.items()
    assert (offered["seal"], offered["level"]) == ("", "")
    client.post("/samples/add", data=offered | {"name": "B", "level": "bottom", "seal": "0042"})
    assert "T and B have the same seal number" in cli("sample", "set", "7/1").err
    cli("sample", "add", "B", "--seal", "0043")
    assert "same seal" not in cli("sample", "set", "7/1").err
