"""The API as a LIMS uses it: samples, runs, certificates, paging and errors."""

from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

from tests.operator_actions import TOLUENE, TOLUENE_G_ML

START = {"sample": "A/17", "product": "toluene", "pycnometer": "P-101"}


@pytest.fixture
def api(sheet_lab, serve):
    return serve()


def test_from_a_sample_to_a_cargo_weight(api, cli):
    assert api.post("/api/samples", json={"sample": "A/17", "customer": "Acme"}).status_code == 200
    run = api.post("/api/determinations", json=START).json()
    given = {"weigh-empty": "empty_g", "weigh-filled": "filled_g", "read-bath": "temperature_c"}
    while run["next"]:
        values = TOLUENE | {"value": TOLUENE[given[run["next"]]]}
        step = {name: values[name] for name in run["needs"]} | {"turn": run["turn"]}
        run = api.post(f"/api/runs/{run['run']}/steps", json=step).json()
    assert run["result"]["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML, abs=2e-7)

    issued = api.post("/api/certificates", json={"sample": "A/17"}).json()
    assert (issued["density_20c_g_ml"], issued["details"]) == ("0.8668", {"customer": "Acme"})
    assert api.post("/api/certificates", json={"sample": "A/17"}).status_code == 409
    pdf = api.get(f"/api/certificates/{issued['number']}/pdf")
    assert (pdf.headers["content-type"], pdf.content[:5]) == ("application/pdf", b"%PDF-")

    tank = {"certificate": issued["number"], "temperature": "31.5C", "base": "15C"}
    flags = [f"--{name}={value}" for name, value in tank.items()]
    assert api.post("/api/vcf", json=tank).json() == cli("vcf", *flags, "--json").json
    for path, command in {
        f"/runs/{run['run']}": ("show", run["run"]),
        f"/samples/{quote('A/17', '')}": ("sample", "show", "A/17"),
        "/budgets/A/17": ("budget", "A/17"),
        "/traces/C-000001": ("trace", "C-000001"),
        "/equipment": ("equipment", "list"),
        "/status": ("status",),
    }.items():
        assert api.get(f"/api{path}").json() == cli(*command, "--json").json

    amended = api.post("/api/certificates/C-000001/amend", json={"reason": "a detail"}).json()
    api.post(f"/api/certificates/{amended['number']}/withdraw", json={"reason": "wrong tank"})
    listed = api.get("/api/certificates").json()["certificates"]
    assert [certificate["state"] for certificate in listed] == ["withdrawn", "superseded"]


def test_repeated_request_is_processed_once(api):
    def four_at_once(path, body):
        with ThreadPoolExecutor(4) as threads:
            return list(threads.map(lambda _: api.post(path, json=body), range(4)))

    starts = four_at_once("/api/determinations", START | {"request_key": "job 7"})
    (run,) = {answer.json()["run"] for answer in starts}
    steps = four_at_once(f"/api/runs/{run}/steps", {"turn": 0, "value": "28.5826"})
    assert sorted(answer.status_code for answer in steps) == [200, 409, 409, 409]
    repeats = four_at_once(f"/api/runs/{run}/repeat", {"turn": 1, "reason": "a draught"})
    assert sorted(answer.status_code for answer in repeats) == [200, 409, 409, 409]
    assert len(api.post(f"/api/runs/{run}/abandon", json={"reason": "x"}).json()["steps"]) == 1


def test_overridable_check_lists_its_findings_and_passes_with_a_reason(api):
    steps = f"/api/runs/{api.post('/api/determinations', json=START).json()['run']}/steps"
    error = api.post(steps, json={"turn": 0, "value": "28.5900"}).json()["error"]
    assert (error["code"], error["details"][0]["code"]) == ("soft-check", "empty-mass")
    run = api.post(steps, json={"turn": 0, "value": "28.5900", "accept": "a new hook"}).json()
    assert run["deviations"][-1].endswith("a new hook")


def test_lists_are_paged(api):
    pages = [api.get(f"/api/runs?limit=6&offset={offset}").json() for offset in (0, 6)]
    assert [(len(page["runs"]), page["more"]) for page in pages] == [(6, True), (5, False)]
    assert len(api.get("/api/runs?sample=TK-401&equipment=P-101").json()["runs"]) == 1
    assert len(api.get("/api/samples?starting=TK-40").json()["samples"]) == 4


TANK = {"temperature": "20C", "base": "15C"}


def test_all_errors_have_the_same_json_structure(api):
    for answer, status, words in (
        (api.get("/api/runs/R-99"), 404, "no run 'R-99'"),
        (api.get("/api/nothing"), 404, "has no route GET /api/nothing"),
        (api.delete("/api/runs/R-1"), 405, "has no route DELETE"),
        (api.get("/api/runs?since=March"), 400, "since"),
        (api.post("/api/vcf", content="{"), 400, "one JSON object"),
        (api.post("/api/vcf", json=TANK | {"colour": "red"}), 400, "key is unknown"),
        (api.post("/api/vcf", json=TANK | {"product": "PX", "density": 0.86}), 400, "as a string"),
        (api.post("/api/vcf", json=TANK | {"product": "PX", "volume": "nan"}), 400, "nan"),
        (
            api.post("/api/vcf", json=TANK | {"certificate": "lab.toml"}),
            400,
            "not a certificate number",
        ),
        (api.post("/api/determinations", json=START | {"pycnometer": "P-103"}), 400, "rejected"),
        (api.post("/api/samples", json={"sample": "a\0b"}), 400, "not text"),
    ):
        error = answer.json()["error"]
        assert (answer.status_code, list(error)) == (status, ["code", "message", "details"])
        assert words in error["message"]


def test_error_can_quote_an_unpaired_surrogate(api):
    body = rb'{"pycnometer": "P-101", "balance": "\ud83d"}'
    answer = api.post(
        "/api/calibrations", content=body, headers={"Content-Type": "application/json"}
    )
    assert answer.status_code == 400
    assert "No instrument is named '\\ud83d'" in answer.json()["error"]["message"]


def test_openapi_description_covers_only_the_api(api):
    paths = api.get("/openapi.json").json()["paths"]
    assert "/api/runs/{run}/steps" in paths
    assert all(path.startswith("/api/") for path in paths)
    assert "/api/runs/{run}/steps" in api.get("/docs").text


def test_a_request_sent_again_does_not_undo_a_withdrawal(cli, sheet_lab, serve):
    def request(status):
        answer = client.post("/api/certificates", json={"sample": "TK-402"})
        assert answer.status_code == status
        return answer.json()

    client = serve()
    request(201)
    cli("certificate", "withdraw", "C-000001", "--reason", "wrong tank")
    refusal = request(409)["error"]["message"]
    assert "C-000001 was withdrawn (wrong tank)" in refusal
    assert "certificate amend C-000001 --reason" in refusal
    cli("sample", "add", "TK-402", "--lot", "L-9")
    assert request(201)["number"] == "C-000002"
    cli("certificate", "withdraw", "C-000002", "--reason", "a slip")
    cli("certificate", "issue", "TK-402")  # a person does not send it again unawares


def test_body_key_in_the_query_is_rejected(api):
    sample, tank = (
        {"sample": "TK-402"},
        {"product": "toluene", "temperature": "31.7C", "base": "15C"},
    )
    assert "no dry run" in api.post("/api/certificates?dry_run=true", json=sample).text
    worded = sample | {"password": "dry_run"}  # a value is no key
    assert "no dry run" in api.post("/api/certificates?dry_run=true", json=worded).text
    assert api.get("/api/certificates").json()["certificates"] == []
    tank |= {"density": "0.8668"}
    assert "values in the body" in api.post("/api/vcf?density_at=20C", json=tank).text
    assert api.post("/api/vcf?_=1734&base=15C", json=tank).status_code == 200  # as in 1.0.0
