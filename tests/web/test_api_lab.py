"""The API as a script uses it: equipment, quality checks, spreadsheets and cargo."""

import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote

import openpyxl
import pytest
from pypdf import PdfReader

from daq.lab.folder import Lab
from tests.web.schema_validation import validate_responses
from tests.web.serving import PASSWORD, bearer

DATA = Path(__file__).parents[1] / "data"
WHY = {"reason": "a slip"}
ODD = "H/1 ü?#%2F/certify"
CERTIFICATE = {
    "issuer": "NMI",
    "number": "7",
    "calibrated_on": "2026-01-05",
    "due_on": "2126-01-05",
}
# The worked example of ASTM D1555M.
EXAMPLE = {"product": "PX", "temperature": "31.7C", "volume": "35129L", "density": "0.8646"}
EXAMPLE_IN_AIR_KG = 29_831.754
TANKS = "tank;product;Temp;volume;density\n1S;PX;31,7 C;35129 L;0,8646\n"


@pytest.fixture
def api(sheet_lab, serve):
    return validate_responses(serve())


@pytest.fixture
def records(folder):
    """How many the lab has."""

    def count():
        with Lab.open(folder, "analyst") as lab, lab.reading() as found:
            return found.head().seq

    return count


def posted(api, path, body=None, **more):
    answer = api.post(f"/api/{path}", json=body, **more)
    assert answer.is_success, answer.text
    return answer.json()


def refusal(answer, status=400):
    assert answer.status_code == status, answer.text
    return answer.json()["error"]["message"]


def sheet(content, **fields):
    return {"files": {"file": ("sheet.csv", content)}, "data": fields}


def cells(answer):
    return [*openpyxl.load_workbook(io.BytesIO(answer.content)).active.values]


def test_hydrometer_with_an_unusual_name_supports_every_operation(api, cli):
    item = f"equipment/{quote(ODD, '')}"
    posted(api, "equipment", {"name": ODD, "kind": "hydrometer", "serial_number": "88"})
    wrong = CERTIFICATE | {"corrections": ["0.8600=0.0020", "0.8800=0.0020"]}
    posted(api, f"{item}/certify", wrong)
    run = posted(api, "determinations", {"sample": "S/1", "product": "toluene", "hydrometer": ODD})
    step = {"turn": 0, "reading": "0.8665", "value": "20.0", "accept": "a test"}
    result = posted(api, f"runs/{run['run']}/steps", step)["result"]
    assert result["density_20c_g_ml"] == pytest.approx(0.8665 + 0.0020, abs=1e-6)

    right = CERTIFICATE | {"corrections": ["0.8600=0.0002", "0.8800=0.0002"]}
    posted(api, f"{item}/certify", data=right, files={"file": ("scan.pdf", b"%PDF" * 300_000)})
    retraction = {"number": "7", **WHY}
    would = posted(api, f"{item}/retract", retraction | {"dry_run": True})
    assert [entry["run"] for entry in would["results"]] == [run["run"]]
    assert api.get(f"/api/{item}").json()["retracted"] == []
    assert posted(api, f"{item}/retract", retraction)["reached"]["results"] == would["results"]
    assert "enter a different reason" in refusal(
        api.post(f"/api/{item}/retract", json=retraction), 409
    )
    result = api.get(f"/api/runs/{run['run']}").json()["result"]
    assert result["density_20c_g_ml"] == pytest.approx(0.8665 + 0.0002, abs=1e-6)

    assert posted(api, f"{item}/correct", {"location": "Shelf 2", **WHY})["location"] == "Shelf 2"
    assert posted(api, f"{item}/withdraw", WHY)["state"] == "withdrawn"
    assert posted(api, f"{item}/reinstate", WHY) == cli("equipment", "show", ODD, "--json").json
    assert api.get(f"/api/impacts/{quote(ODD)}").json() == cli("impact", ODD, "--json").json
    posted(api, f"{item}/retract", {"number": "7", "reason": "the other is wrong too"})


def test_api_adds_each_kind_of_pycnometer_as_the_command_does(api, cli):
    for name, (body, flags) in enumerate(
        (
            ({}, ()),
            ({"scale_max": "10"}, ("--scale-max", "10")),
            ({"glass": "borosilicate"}, ("--kind", "fixed-volume")),
        )
    ):
        added = posted(api, "equipment", {"name": f"A{name}", "kind": "pycnometer", **body})
        theirs = cli("pycnometer", "add", f"B{name}", *flags, "--json").json
        assert json.dumps(added) == json.dumps(theirs).replace(f"B{name}", f"A{name}")
    both = {"name": "C", "kind": "pycnometer", "glass": "borosilicate", "division": "0.2"}
    assert "bicapillary" in refusal(api.post("/api/equipment", json=both))


def test_a_request_sent_twice_records_once(api, records):
    void = {"void_since": "2026-03-01", **WHY}
    spec = {"name": "Nitration/A", "min": "0.865"}
    posted(api, "equipment/P-102/withdraw", {"results_stand": True, "reason": "it was lent"})
    for path, body in (
        ("equipment", {"name": "W", "kind": "check-weight", "nominal_g": "50"}),
        ("equipment/W/certify", CERTIFICATE),
        ("equipment/W/certify", CERTIFICATE | {"corrections": ["50=0.0001"]}),
        ("equipment/W/retract", {"number": "7", **WHY}),
        ("equipment/W/correct", {"model": "E2", **WHY}),
        ("balance-checks", {"weight": "W"}),
        ("balance-checks", {"weight": "W", "request_key": "Monday"}),
        ("equipment/P-102/withdraw", void),
        ("equipment/P-102/undo", WHY),
        ("equipment/P-102/reinstate", WHY),
        ("check-liquids", {"sample": "QC", "density": "0.8669"}),
        ("specs", spec),
        ("specs", spec | {"max": "0.870", "replace": "a limit was missing"}),
        ("samples/TK-401/hand-over", {"to": "bench", "comment": "once more"}),
        ("samples/TK-401/correct", {"name": "TK/401", **WHY}),
        ("runs/R-4/correct", {"temperature": "21.3", **WHY}),
        ("runs/R-4/exclude", WHY),
        ("runs/R-4/withdraw", WHY),
        ("runs/R-4/reinstate", WHY),
        ("vcf", EXAMPLE | {"base": "15C", "record": "B/L 7"}),
        ("vcf", EXAMPLE | {"base": "20C", "record": "B/L 7"}),
        ("cargo", {"tanks": [EXAMPLE], "base": "15C", "record": "B/L 7"}),
        ("reports/Q-1/withdraw", WHY),
    ):
        before = records()
        posted(api, path, body)
        once = records()
        again = api.post(f"/api/{path}", json=body)
        assert (before < once == records(), again.status_code < 500) == (True, True), path


def test_concurrent_identical_requests_are_recorded_once(api):
    for path, body, key in (
        ("vcf", EXAMPLE | {"base": "15C", "record": "7"}, "conversion"),
        ("cargo", {"tanks": [EXAMPLE], "base": "15C", "record": "7"}, "number"),
    ):
        with ThreadPoolExecutor(3) as threads:
            answers = threads.map(posted, [api] * 3, [path] * 3, [body] * 3)
        (first,) = {entry[key] for entry in answers}
        assert posted(api, path, body | {"base": "20C"})[key] != first
        assert posted(api, path, body)[key] == first


def test_malformed_dry_run_request_changes_nothing(api, records):
    before, void = records(), {"void_since": "2026-03-01", **WHY}
    withdraw = "/api/equipment/P-101/withdraw"
    assert "in the body" in refusal(api.post(f"{withdraw}?dry_run=true", json=void))
    assert "key is unknown" in refusal(api.post(withdraw, json=void | {"dry-run": True}))
    assert "2026-03-16" in refusal(api.post(withdraw, json=void | {"void_since": 0}))
    assert "in the body" in refusal(api.post("/api/imports?dry_run=1", **sheet("a")))
    assert "dry_run" in refusal(api.post("/api/imports", **sheet("a", dry_run="")))
    assert "is unknown" in refusal(api.post("/api/imports", **sheet("a,b", encoding="\0")))
    assert "multipart" in refusal(api.post("/api/imports", content="a,b"))
    assert "as a file" in refusal(api.post("/api/imports", files={"file": (None, "a,b")}))
    assert "pycnometer" in refusal(api.get("/api/exports?equipment=P-101"))
    assert records() == before


def test_invalidating_results_requires_a_reviewer_and_the_password(lab, serve):
    client, void = serve(), {"void_since": "2026-03-01", **WHY}
    analyst, reviewer = bearer(lab, "analyst"), bearer(lab, "reviewer")
    for path, body in (("equipment/P-101/withdraw", void), ("equipment/P-101/undo", WHY)):
        signed = body | {"password": PASSWORD}
        assert posted(client, path, body | {"dry_run": True}, headers=analyst)["results"]
        refusal(client.post(f"/api/{path}", json=signed, headers=analyst), 403)
        refusal(client.post(f"/api/{path}", json=body, headers=reviewer), 403)
        posted(client, path, signed, headers=reviewer)


def test_balance_and_meter_checks_can_be_recorded(manual_lab, serve, cli):
    with (manual_lab / "lab.toml").open("a") as settings:
        settings.write('[instruments.meter]\nprotocol = "manual"\n')
    api = validate_responses(serve())
    posted(api, "equipment", {"name": "W/50", "kind": "check-weight", "nominal_g": "50"})
    check = {"weight": "W/50", "request_key": "Monday"}
    run = posted(api, "balance-checks", check)["run"]
    posted(api, f"runs/{run}/steps", {"turn": 0, "value": "50.0001", "accept": "no certificate"})
    assert posted(api, "balance-checks", check)["run"] == run
    run = posted(api, "water-checks", {"meter": "meter"})["run"]
    posted(api, f"runs/{run}/steps", {"turn": 0, "value": "0.99821", "temperature": "20.00"})

    charts = api.get("/api/charts").json()
    assert charts == cli("qc", "history", "--json").json
    (weighed,) = api.get("/api/charts", params={"name": "W/50"}).json()["charts"]
    assert weighed["points"][0]["value"] == pytest.approx(0.1)  # mg
    assert [chart["points"][0]["state"] for chart in charts["charts"]] == ["within"] * 2


def test_spreadsheet_can_be_imported_and_its_results_exported(
    manual_lab, serve, bench_sheet, cli, records
):
    api, content, before = validate_responses(serve()), bench_sheet.read_bytes(), records()
    upload = {"file": (bench_sheet.name, content)}
    would = posted(api, "imports", files=upload, data={"dry_run": True})
    assert (would, records()) == (cli("import", bench_sheet, "--dry-run", "--json").json, before)
    assert posted(api, "imports", files=upload)["rows_new"] == would["rows_new"] > 0
    assert posted(api, "imports", files=upload)["rows_new"] == 0

    expected = json.loads((DATA / "bench-sheet.expected.json").read_text("utf-8"))
    densities = sorted(entry["density_20c_g_ml"] for entry in expected["determinations"])
    as_csv = api.get("/api/exports?format=csv").text
    header, *rows = cells(api.get("/api/exports?format=xlsx"))
    for exported in (
        api.get("/api/exports").json()["determinations"],
        csv.DictReader(io.StringIO(as_csv)),
        (dict(zip(header, row, strict=True)) for row in rows),
    ):
        found = sorted(float(entry["density_20c_g_ml"]) for entry in exported)
        assert found == pytest.approx(densities, abs=2e-7)
    for subject in ("calibrations", "audit"):
        theirs = cli("export", subject, "--pycnometer", "P-101", "--json").json
        assert api.get(f"/api/exports?subject={subject}&pycnometer=P-101").json() == theirs
    assert api.get("/api/verify").json() == cli("verify", "--json").json


def test_reading_options_of_an_upload_are_applied(api):
    content = 'product,T,Füllung,density\nPX,31.7,"35,129",0.8646\n'.encode("cp850")
    told = {"base": "15C", "encoding": "cp850", "column": ["volume=C", "temperature=B"]}
    told |= {"unit": ["volume=L", "temperature=C"]}
    (row,) = posted(api, "vcf/batch", **sheet(content, decimal_mark="point", **told))["rows"]
    assert row["Füllung"] == "35,129"
    assert row["weight_air"] == pytest.approx(EXAMPLE_IN_AIR_KG, abs=0.05)
    error = api.post("/api/imports", **sheet(content)).json()["error"]
    assert (error["code"], bool(error["details"])) == ("bad-sheet", True)


def test_batch_conversion_keeps_the_rows_that_fail(api, cli, tmp_path):
    content = TANKS + "2S;PX;900 C;1 L;0,8646\n"
    (tmp_path / "sheet.csv").write_text(content)
    theirs = cli("vcf", "--batch", tmp_path / "sheet.csv", "--base", "15C", "--json", expect=2).json
    ours = posted(api, "vcf/batch", **sheet(content, base="15C"))
    assert (ours | {"output": None}, ours["failed"]) == (theirs, 1)
    header, good, bad = cells(
        api.post("/api/vcf/batch", **sheet(content, base="15C", format="xlsx"))
    )
    assert good[header.index("weight_air")] == pytest.approx(EXAMPLE_IN_AIR_KG, abs=0.05)
    assert "900" in bad[header.index("error")]
    assert api.get("/api/products").json() == cli("product", "list", "--json").json


def test_cargo_can_be_calculated_from_a_spreadsheet_or_from_json(api, records):
    terms = {"base": "15C", "ship": "30 t in air", "volume_uncertainty": "0.2%"}
    before, read = records(), posted(api, "cargo", **sheet(TANKS, **terms))
    typed = posted(api, "cargo", {"tanks": [EXAMPLE | {"tank": "1S"}], **terms})
    for report in (read, typed):
        assert report["total"]["tonnes_air"] * 1000 == pytest.approx(EXAMPLE_IN_AIR_KG, abs=1e-3)
        assert report["comparisons"][0]["difference_tonnes"] == pytest.approx(0.168246, abs=1e-6)
        assert report["uncertainty"]["gauging"] == pytest.approx(0.002 * 29.85, abs=1e-3)
    draft = api.post("/api/cargo", **sheet(TANKS, format="pdf", **terms))
    assert "29.832" in PdfReader(io.BytesIO(draft.content)).pages[0].extract_text()
    assert "draft" in str(cells(api.post("/api/cargo", **sheet(TANKS, format="xlsx", **terms))))
    frozen = {"tanks": [EXAMPLE, EXAMPLE | {"temperature": "-40C"}], "base": "15C"}
    assert "row 2" in refusal(api.post("/api/cargo", json=frozen))
    assert records() == before


def test_quantity_report_can_be_recorded_and_retrieved(api, cli):
    def verdict():
        return posted(api, "verify", files={"file": pdf})

    posted(api, "certificates", {"sample": "TK-402"})
    upload = {"file": ("transfer.csv", (DATA / "transfer.csv").read_bytes())}
    report = posted(api, "cargo", files=upload, data={"base": "15C", "record": "B/L 7"})
    theirs = cli(
        "cargo", DATA / "transfer.csv", "--base", "15C", "--record", "B/L 7", "--json"
    ).json
    assert report == {key: theirs[key] for key in theirs.keys() - {"path", "output"}}
    assert api.get("/api/reports").json()["reports"] == cli("reports", "--json").json["reports"]
    assert api.get("/api/reports/Q-000001").json()["total"] == report["total"]
    assert "B/L 7" in str(cells(api.get("/api/reports/Q-000001/xlsx")))
    pdf = api.get("/api/reports/Q-000001/pdf").content
    assert pdf == Path(theirs["path"]).read_bytes()

    assert (verdict()["report"]["number"], verdict()["warnings"]) == ("Q-000001", [])
    assert posted(api, "reports/Q-000001/withdraw", WHY)["state"] == "withdrawn"
    withdrawn = verdict()
    assert (withdrawn["ok"], withdrawn["report"]) == (False, None)
    assert "withdrawn" in withdrawn["problems"][0]


def test_only_unchanged_documents_of_this_lab_are_verified(api, cli, tmp_path, bench_sheet):
    def verdict(pdf):
        return posted(api, "verify", files={"file": pdf})

    record = api.get("/api/runs/R-1/pdf").content
    assert verdict(record)["calibration"]
    assert not verdict(record + b"\n")["ok"]
    assert not verdict(api.get("/api/proofs/TK-402").content)["ok"]
    assert api.get("/api/key").json() == cli("certificate", "key", "--json").json

    assert '<input type="file"' in api.get("/api/checker").text

    other = ("--lab", tmp_path / "other")
    cli("import", bench_sheet, *other)
    cli("certificate", "calibration", "R-1", "--output", tmp_path / "theirs.pdf", *other)
    assert (
        "not signed by this laboratory"
        in verdict((tmp_path / "theirs.pdf").read_bytes())["problems"][0]
    )


def test_sample_moves_between_the_work_queues(api, cli):
    def waiting(queue):
        found = api.get(f"/api/queues/{queue}").json()["samples"]
        return {entry["sample"]: entry["comment"] for entry in found}

    posted(api, "specs", {"name": "A", "min": "0.860", "max": "0.870"})
    assert api.get("/api/specs").json() == cli("spec", "list", "--json").json
    posted(api, "samples", {"sample": "TK-402", "spec": "A", "tank": "T/4"})
    posted(api, "samples/TK-402/hand-over", {"to": "bench", "comment": "Once more"})
    assert waiting("sent-back") == {"TK-402": "Once more"}
    posted(api, "samples/TK-402/hand-over", {"to": "review", "comment": "None is left"})
    assert (waiting("sent-back"), waiting("to-review")["TK-402"]) == ({}, "None is left")
    assert posted(api, "certificates", {"sample": "TK-402"})["conformity"]["verdict"] == "pass"

    (point,) = api.get("/api/trends", params={"tank": "T/4"}).json()["points"]
    assert (point["sample"], point["density_20c_g_ml"]) == ("TK-402", "0.8668")
    compared = api.get("/api/comparisons/TK-402?density=0.8669").json()
    assert compared == cli("sample", "compare", "TK-402", "--density", "0.8669", "--json").json
    run = api.get("/api/samples/TK-402").json()["determinations"][0]["run"]
    assert posted(api, f"runs/{run}/exclude", WHY) == cli("sample", "show", "TK-402", "--json").json
    assert posted(api, f"runs/{run}/withdraw", WHY) == cli("show", run, "--json").json
