"""The web interface and the HTTP API offer a new ID for a sample whose ID is in use."""

import html
import re

import pytest

from tests.operator_actions import measure

APRIL = {"customer": "April <Shipping>", "received_on": "2026-04-20"}
NEW_ID = "TK-402/2026-04-20"


@pytest.fixture(autouse=True)
def certified(cli, march_lab, clock):
    cli("sample", "add", "TK-402", "--customer", "March Shipping")
    cli("certificate", "issue", "TK-402")
    clock.move_to("2026-04-20 12:00 +0000")


def customer_of(cli, name):
    return cli("sample", "show", name, "--json").json["customer"]


@pytest.mark.parametrize("form", ["/samples/add", "/sample/details"])
def test_the_page_offers_a_new_id_and_keeps_what_was_entered(cli, client, form):
    page = client.post(form, data={"name": "TK-402", **APRIL})
    assert page.is_client_error
    (offer,) = (markup for markup in page.text.split("<form") if f"new sample {NEW_ID}<" in markup)
    fields = re.findall(r'name="(\w+)" value="([^"]*)"', offer.partition("</form>")[0])
    assert client.post("/samples/add", data={k: html.unescape(v) for k, v in fields}).is_success
    assert customer_of(cli, NEW_ID) == APRIL["customer"]
    assert customer_of(cli, "TK-402") == "March Shipping"


def test_the_page_moves_a_later_sample(cli, client):
    assert "/sample/split" not in client.get("/sample?name=TK-402").text
    client.post("/sample/details", data={"name": "TK-402", "customer": "April"})
    run = measure(cli, "TK-402")["run"]
    assert f"will move: {run}." in client.get("/sample?name=TK-402").text
    form = {"name": "TK-402", "new_name": NEW_ID, "reason": "another delivery"}
    assert client.post("/sample/split", data=form).is_success
    assert (customer_of(cli, "TK-402"), customer_of(cli, NEW_ID)) == ("March Shipping", "April")


def test_the_page_warns_of_a_lookalike_id(client):
    assert "zero width space" in client.post("/samples/add", data={"name": "TK-402\u200b"}).text


def test_the_search_finds_an_id_by_how_it_prints(cli, client):
    name = "\N{CYRILLIC CAPITAL LETTER TE}\N{ZERO WIDTH SPACE}K-402"
    cli("sample", "add", name)
    found = client.get("/api/samples?q=TK-402").json()["samples"]
    assert {sample["sample"] for sample in found} == {name, "TK-402"}


def test_the_api_suggests_an_id_reports_a_change_and_moves_it(cli, client):
    rejected = client.post("/api/samples", json={"sample": "TK-402", **APRIL})
    assert rejected.json()["error"]["details"] == [{"suggested_id": NEW_ID}]
    changed = client.post("/api/samples", json={"sample": "TK-402", "customer": "April"})
    assert "from March Shipping to April" in changed.json()["warnings"][0]
    moved = client.post("/api/samples/TK-402/split", json={"name": NEW_ID, "reason": "new"})
    assert (moved.json()["customer"], customer_of(cli, "TK-402")) == ("April", "March Shipping")
