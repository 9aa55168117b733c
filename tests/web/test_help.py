"""The Help pages, which show the manual."""

import pytest

from daq.findings.catalogue import FINDING_TYPES
from tests.operator_actions import TOLUENE, measure_sheet_row
from tests.web.serving import select


@pytest.mark.parametrize("name", ["absent", "analyst.md", "images", "images/absent.png"])
def test_an_unknown_page_is_not_found(client, name):
    assert client.get(f"/help/{name}").status_code == 404


def test_a_finding_links_to_its_section(cli, client):
    run = measure_sheet_row(cli, TOLUENE, right="1.02")["run"]
    for address in (f"/runs/{run}", "/sample?name=S-1", "/review?name=S-1"):
        links = select(client.get(address), "//*[@data-strength]/a/@href")
        assert "/help/findings#arms-disagree" in links


def test_every_finding_has_a_section(client):
    assert FINDING_TYPES.keys() <= set(select(client.get("/help/findings"), "//@id"))
