"""Only a reviewer makes a quantity report or a method verification report valid again."""

import shutil

import pytest

from daq.lab.cache import CACHE_FOLDER
from daq.lab.folder import Lab
from tests.cargo.surveys import Survey
from tests.cargo.test_levels import LINEAR, Terminal
from tests.documents.test_confirming import REMOVED, REVIEWER, with_accounts  # noqa: F401
from tests.operator_actions import TOLUENE, measure_sheet_row
from tests.quality.evidence_lab import DAYS, LIQUID, add_check_results
from tests.web.serving import client_of

WHY = "--reason", "a mistake"
OTHER_TABLE = LINEAR.replace("1002", "1020")
DENSITIES = "Temperature (C),Density\n10,0.8000\n20,0.7910\n30,0.7820\n40,0.7730"
METHANOL = "product", "add", "methanol", "--source", "data sheet", "--correction-factor"
BOTTOM_G = "37.0616"  # 0.001 g/mL denser than the top


@pytest.fixture
def lab(cli, march_lab, build, tmp_path):
    """Q-1 uses a tank's table and a product's factor. Q-2 uses the top sample of a set."""

    def sign_reports():
        terminal = Terminal(cli, tmp_path)
        terminal.add(LINEAR)
        cli(*METHANOL, "0.00094")
        cells = {"product": "methanol", "density": "0.7950", "temperature": "20C", "dip": "5 m"}
        terminal.report("--record", "B/L 1", **cells)
        cargo = "--density", "0.7950", "--temperature", "20C", "--base", "15C", "--volume", "5m3"
        cli("vcf", "--product", "methanol", *cargo, "--record", "B/L 1")
        for level in ("top", "bottom"):
            cli("sample", "add", level, "--set", "A", "--level", level)
        measure_sheet_row(cli, TOLUENE, "top")
        cli("certificate", "issue", "top")
        Survey(cli, tmp_path / "t.csv").write("T-7,,,C-1,,9.4C,3050 m3")("--record", "B/L 2")

    with Lab.open(build("guarded reports", sign_reports), "analyst") as lab:
        yield lab


def report(cli, number="Q-1"):
    view = cli("reports", number, "--json", expect=None).json
    return view["state"], [finding["code"] for finding in view["findings"]]


def states(affected):
    return {row["conversion"]: row["state"] for row in affected["conversions"]}


def assert_only_a_reviewer_validates(cli, number="Q-1"):
    assert report(cli, number) == ("questioned", [REMOVED])
    confirm = "reports", number, "--answer", f"{REMOVED}=checked"
    cli(*confirm, expect=2)
    cli(*confirm, *REVIEWER)
    assert report(cli, number)[0] == "valid"


@pytest.mark.usefixtures("with_accounts")
@pytest.mark.parametrize(
    "change",
    [
        ("sample", "add", "bottom", "--set", ""),
        ("sample", "add", "top", "--set", "B"),
        ("withdraw", "R-13", *WHY),
    ],
)
def test_layering_does_not_disappear_without_a_reviewer(cli, lab, change):
    measure_sheet_row(cli, TOLUENE, "bottom", filled_g=BOTTOM_G)
    assert report(cli, "Q-2") == ("questioned", ["tank-layered"])
    shutil.rmtree(lab.folder / CACHE_FOLDER)  # the report must be found without the index
    assert states(cli(*change, "--dry-run", "--json").json) == {"Q-000002": "questioned"}
    cli(*change)
    assert_only_a_reviewer_validates(cli, "Q-2")


@pytest.mark.usefixtures("with_accounts")
def test_a_disagreeing_retest_does_not_hide_layering(cli):
    for filled_g in (BOTTOM_G, "37.0816"):
        measure_sheet_row(cli, TOLUENE, "bottom", filled_g=filled_g)
    assert_only_a_reviewer_validates(cli, "Q-2")


@pytest.mark.usefixtures("with_accounts")
def test_a_corrected_factor_reaches_reports_and_conversions(cli):
    replace = *METHANOL, "0.00092", "--replace", "a wrong digit", "--json"
    expected = {"V-1": "questioned", "Q-000001": "questioned"}
    assert states(cli(*replace, "--dry-run").json) == expected
    assert report(cli) == ("valid", [])
    assert states(cli(*replace).json["reached"]) == expected
    assert report(cli) == ("questioned", ["corrected-since"])
    cli(*METHANOL, "0.00094", "--replace", "it was right")
    assert_only_a_reviewer_validates(cli)


def test_a_justification_does_not_cover_a_later_correction(cli, lab):
    cli(*METHANOL, "0.00093", "--replace", "a wrong digit")
    cli("reports", "Q-1", "--answer", "corrected-since=the difference is small")
    assert report(cli)[0] == "valid"
    cli("product", "remove", "methanol", *WHY)
    assert report(cli)[0] == "questioned"


def test_a_factor_that_was_not_wrong_leaves_its_reports_valid(cli, lab):
    cli(
        "product",
        "add",
        "methanol",
        "--correction-factor",
        "0.000940",
        "--source",
        "handbook",
        "--replace",
        "a better source",
    )
    cli(*METHANOL, "0.00082", "--replace", "a new contract", "--results-stand")
    cli(*METHANOL, "0.00092", "--replace", "the contract's factor was mistyped")
    assert report(cli) == ("valid", [])


def test_pages_and_api_preview_the_change_of_a_product(cli, lab, tmp_path):
    removal, factor = {"name": "methanol", "reason": "wrong"}, {"correction_factor": "0.0009"}
    replacement = {"name": "methanol", "replace": "wrong"}
    (tmp_path / "d.csv").write_text(DENSITIES)
    fit = "product", "fit", "methanol", tmp_path / "d.csv", "--replace", "wrong", "--dry-run"
    assert "Q-000001" in cli(*fit).out
    with client_of(lab) as client:
        for path, body in (("/remove", removal), ("", replacement | factor | {"source": "x"})):
            answer = client.post(f"/api/products{path}", json=body | {"dry_run": True}).json()
            assert states(answer["reached"])["Q-000001"] == "questioned"
            assert "Q-000001" in client.post(f"/product{path}", data=body).text
        curve = client.post(
            "/products/curve", data=replacement, files={"file": ("d.csv", DENSITIES)}
        )
        assert "Q-000001" in curve.text
        assert report(cli)[0] == "valid"
        client.post("/product/remove", data=removal | {"confirmed": "yes"})
    assert report(cli) == ("questioned", ["corrected-since"])


@pytest.mark.usefixtures("with_accounts")
def test_a_reviewer_restores_a_table_that_was_marked_as_wrong(cli):
    for command, label, state in (
        ("retract", "Review required", "questioned"),
        ("restore", "Valid", "valid"),
    ):
        before = report(cli)
        assert f"“{label}”: Q-000001." in cli("tank", command, "T", *WHY, "--dry-run").out
        assert report(cli) == before
        if command == "restore":
            cli("tank", command, "T", *WHY, expect=2)
        cli("tank", command, "T", *WHY, *REVIEWER)
        assert report(cli)[0] == state


@pytest.mark.usefixtures("with_accounts")
@pytest.mark.parametrize("is_retracted", [True, False])
def test_an_analyst_cannot_validate_a_report_with_the_old_table(cli, tmp_path, is_retracted):
    terminal = Terminal(cli, tmp_path)
    add = "tank", "add", "T", "--table", terminal.file("new.csv", OTHER_TABLE)
    assert "“Review required”: Q-000001." in cli(*add, "--dry-run").err
    cli(*add)
    assert report(cli) == ("questioned", ["table-replaced"])
    if is_retracted:
        cli("tank", "retract", "T", "--entry", "2", *WHY)
    else:
        terminal.add(LINEAR)
    assert_only_a_reviewer_validates(cli)


def test_trace_and_impact_reach_the_tables_of_a_tank(cli, lab):
    cli("tank", "retract", "T", *WHY)
    trace = cli("trace", "Q-1").out
    for phrase in ("Capacity table of tank T, entry 1", "table.csv", "Custom product methanol"):
        assert phrase in trace
    assert states(cli("impact", "T", "--json").json) == {"Q-000001": "questioned"}
    assert states(cli("impact", "T", "--since", "2200-01-01", "--json").json) == {}
    with client_of(lab) as client:
        assert states(client.get("/api/impacts/T").json()) == {"Q-000001": "questioned"}
        assert "Q-000001" in client.get("/equipment/impact?name=T").text


class TestMethodVerification:
    @pytest.fixture
    def lab(self, march_lab):
        with Lab.open(march_lab, "analyst") as lab:
            yield lab

    @pytest.mark.usefixtures("with_accounts")
    def test_reinstating_a_result_leaves_a_method_verification_under_review(self, cli, lab, clock):
        def listed(reports):
            return [view["state"] for view in reports]

        def stored():
            return listed(cli("qc", "method-verifications", "--json").json["reports"])

        clock.shift(5 * 86400)
        run = add_check_results(cli, lab.folder, DAYS[:4], first_day=19)[0]["run"]
        cli("qc", "method-verification", LIQUID, *REVIEWER)
        for command, state in (("withdraw", "suspended"), ("reinstate", "questioned")):
            preview = cli(command, run, *WHY, "--dry-run", "--json").json
            cli(command, run, *WHY)
            assert listed(preview["verifications"]) == stored() == [state]
        withdraw = "qc", "method-verifications", "MV-1", "--withdraw", "a result was in doubt"
        assert listed(cli(*withdraw, "--dry-run", "--json").json["verifications"]) == ["withdrawn"]
        assert stored() == ["questioned"]
        cli(*withdraw, *REVIEWER)
        cli("qc", "method-verification", LIQUID, *REVIEWER)
        assert stored() == ["valid", "withdrawn"]
