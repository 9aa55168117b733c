"""Previews, digests and confirmations of test certificates, in the pages and the API."""

import pytest

from tests.web.serving import PASSWORD, bearer, hidden, log_in

WRONG_TANK = "the wrong tank was sampled"
SIGNED = {"password": PASSWORD}
CONFIRM = "/certificates/C-000001/confirm"


@pytest.fixture
def api(lab, serve):
    """Return a function that posts to the API with a reviewer's token."""
    client = serve()
    client.headers.update(bearer(lab, "reviewer"))

    def call(path, **body):
        return client.post(f"/api{path}", json=body) if body else client.get(f"/api{path}")

    return call


@pytest.fixture
def pages_of(lab, serve):
    def start(name):
        client = serve()
        client.follow_redirects = True
        log_in(client, name)
        return client

    return start


@pytest.fixture
def issued(api):
    assert api("/certificates", sample="TK-401", **SIGNED).status_code == 201


def state(api):
    return api("/certificates/C-1").json()["state"]


def test_api_rejects_the_digest_of_an_earlier_draft(api, cli):
    digest = api("/previews/TK-401").json()["digest"]
    cli("sample", "add", "TK-401", "--customer", "Delta Chemicals")
    assert api("/certificates", sample="TK-401", digest=digest, **SIGNED).status_code == 409
    digest = api("/previews/TK-401").json()["digest"]
    assert api("/certificates", sample="TK-401", digest=digest, **SIGNED).status_code == 201
    amended = api("/certificates/C-1/amend", reason="a copy", digest=digest, **SIGNED)
    assert amended.status_code == 409


def test_api_confirms_a_certificate(api, issued):
    api("/equipment/P-101/withdraw", reason="cracked")
    api("/equipment/P-101/withdraw", reason="cracked later", results_stand=True)
    view = api("/certificates/C-1").json()
    answers = {finding["code"]: "assessed" for finding in view["unresolved_findings"]}
    assert (view["state"], [*answers]) == ("questioned", ["removed-without-review"])
    confirm = "/certificates/C-1/confirm"
    assert api(confirm, answers=answers, password="wrong").is_client_error
    assert api(confirm, answers=answers, digest="earlier", **SIGNED).status_code == 409
    confirmed = api(confirm, answers=answers, digest=view["findings_digest"], **SIGNED)
    assert confirmed.json()["state"] == "valid"


def test_amendment_form_conflicts_with_a_later_withdrawal(api, issued, pages_of):
    reviewer = pages_of("reviewer")
    form = hidden(reviewer.get("/review?name=TK-401"), "/review/issue")
    api("/certificates/C-1/withdraw", reason=WRONG_TANK, **SIGNED)
    page = reviewer.post("/review/issue", data=form | SIGNED | {"reason": "a typo"})
    assert (page.status_code, WRONG_TANK in page.text) == (409, True)
    assert api("/certificates/C-2").status_code == 404


def test_review_page_requires_a_justification_after_a_withdrawal(api, issued, pages_of):
    api("/certificates/C-1/withdraw", reason=WRONG_TANK, **SIGNED)
    reviewer = pages_of("reviewer")
    row = reviewer.get("/review").text.partition(">TK-401<")[2].partition("</tr>")[0]
    assert "needs a justification" in row.lower()
    page = reviewer.get("/review?name=TK-401")
    assert WRONG_TANK in page.text
    form = hidden(page, "/review/issue") | SIGNED
    assert reviewer.post("/review/issue", data=form).is_client_error
    reviewer.post("/review/issue", data=form | {"answer-certificate-withdrawn": "the right tank"})
    assert api("/certificates/C-2").json()["state"] == "valid"


def test_pages_preview_each_change_and_only_a_reviewer_confirms(api, issued, pages_of):
    analyst, reviewer = pages_of("analyst"), pages_of("reviewer")
    run = api("/certificates/C-1").json()["determinations"][0]["run"]
    for action, before, after in (
        (f"/runs/{run}/withdraw", "valid", "suspended"),
        (f"/runs/{run}/reinstate", "suspended", "questioned"),
    ):
        preview = analyst.post(action, data={"reason": "a mistake"})
        assert ("C-000001" in preview.text, state(api)) == (True, before)
        analyst.post(action, data=hidden(preview, action))
        assert state(api) == after
    assert "Only a reviewer can confirm" in analyst.get("/certificates/C-1").text
    form = hidden(reviewer.get("/certificates/C-1"), CONFIRM) | SIGNED
    form["answer-removed-without-review"] = "the right bottle"
    assert analyst.post(CONFIRM, data=form).status_code == 403
    assert "is valid again" in reviewer.post(CONFIRM, data=form).text
    assert state(api) == "valid"


def test_pages_preview_a_new_specification_that_changes_the_outcome(api, issued, pages_of):
    analyst = pages_of("analyst")
    spec = {"name": "Heavy", "min": "0.95", "basis": "density 20C", "rule": "simple"}
    product = api("/certificates/C-1").json()["product"]
    assert f">{product}</td>" in analyst.post("/specs", data=spec | {"product": product}).text
    preview = analyst.post("/sample/details", data={"name": "TK-401", "spec": "Heavy"})
    assert ("C-000001" in preview.text, state(api)) == (True, "valid")
    analyst.post("/sample/details", data=hidden(preview, "/sample/details"))
    assert state(api) == "questioned"


def test_list_of_conversions_shows_a_withdrawn_certificate(api, issued, cli, pages_of):
    tank = ("--temperature", "31.5C", "--base", "15C", "--volume", "35129L")
    cli("vcf", "--certificate", "C-1", *tank, "--record", "B/L 7")
    analyst = pages_of("analyst")
    assert "review required" not in analyst.get("/reports").text.lower()
    api("/certificates/C-1/withdraw", reason=WRONG_TANK, **SIGNED)
    page = analyst.get("/reports").text
    assert ("review required" in page.lower(), WRONG_TANK in page) == (True, True)
