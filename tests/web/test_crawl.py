"""Follow every link of the web interface, in a lab that has every kind of record."""

import re
from collections import deque
from urllib.parse import unquote, urldefrag, urljoin, urlsplit

import lxml.html
import pytest

from daq.accounts import accounts
from daq.lab.folder import Lab
from tests.web.serving import PASSWORD, log_in
from tests.web.test_layout import assert_layout_is_accessible
from tests.web.varied_lab import fill_lab

# These pages describe the commands and the API, so they may name both.
TECHNICAL_PAGES = ("/help", "/docs")
UNLINKED_PAGES = ("/find?q=40", "/setup/people", "/work")
# Their plots and findings need the most space, so their layout is always checked.
DENSE_PAGES = ("/runs/R-3", "/equipment/item?name=P-101", "/sample?name=S-1", "/review?name=S-1")
INTERNAL_TEXT = re.compile(
    r"""pycnolab\ (?!\d)(?:init|serve|certificate|equipment|product|sample|correct|step|qc)\b
    | ` | (?<![\w-])--[a-z] | \b[a-z]+_[a-z_]+\b | Errno | Traceback | \b(?:True|False|nan)\b
    | \bNone\b(?!\ of) | [{}] | \b(?:questioned|suspended)(?![\w-])""",
    re.VERBOSE,
)
STORED_STEP_NAME = re.compile(r"\b(?:weigh|read)-(?!only)[a-z]+")


@pytest.fixture
def varied_client(cli, sheet_lab, serve, tmp_path, monkeypatch):
    """Return a client of the varied lab, logged in as the administrator."""
    monkeypatch.chdir(tmp_path)
    fill_lab(cli, sheet_lab)
    with Lab.open(sheet_lab, "analyst") as lab:
        accounts.add_account(lab, accounts.AddAccountRequest(name="administrator"), PASSWORD, None)
    client = serve()
    client.follow_redirects = True
    log_in(client, "administrator")
    return client


def crawl(client, *more_addresses):
    """Return each page by its address, and the links that do not open."""
    pages, broken, sections = {}, [], set()
    queue = deque((address, "") for address in ("/", *more_addresses))
    seen = {"/", *more_addresses}
    while queue:
        address, source = queue.popleft()
        response = client.get(address)
        if not response.is_success:
            broken.append((source, address, response.status_code))
        elif response.headers["content-type"].startswith("text/html") and "." not in address[-5:]:
            pages[address] = page = lxml.html.fromstring(response.text)
            for link in page.xpath("//@href | //@src"):
                target, section = urldefrag(urljoin(address, link))
                if target.startswith("/") and target not in seen:
                    seen.add(target)
                    queue.append((target, address))
                if not (target.startswith("/") or address.startswith("/help")):
                    broken.append((address, target, "leads to another site"))
                if section:
                    sections.add((address, target, unquote(section)))
    broken += [
        (source, target, section)
        for source, target, section in sorted(sections)
        if target in pages and section not in pages[target].xpath("//@id")
    ]
    return pages, broken


def visible_text(page):
    hidden = "ancestor::script or ancestor::style or ancestor::textarea"
    labels = "//@placeholder | //@aria-label | //@title | //@alt"
    return " ".join(page.xpath(f"//text()[not({hidden})] | {labels}"))


def assert_no_internal_text(pages):
    internal = {
        match[0]: (address, text[max(0, match.start() - 40) : match.end() + 40])
        for address, page in pages.items()
        if not address.startswith(TECHNICAL_PAGES)
        for text in [" ".join(visible_text(page).split())]
        for match in (*INTERNAL_TEXT.finditer(text), *STORED_STEP_NAME.finditer(text))
        if not (match.re is STORED_STEP_NAME and address.startswith("/trace"))  # shows raw records
    }
    assert not internal, "\n".join(map(str, internal.items()))


def pages_with_new_elements(pages):
    """Yield the first page of each route, and every page with a kind of element not yet seen."""
    seen = set()
    for address, page in pages.items():
        parts = urlsplit(address)
        route = re.sub(r"\d+|(?<=^/help/).*", "", parts.path)
        kinds = {route, *((element.tag, element.get("class")) for element in page.iter())}
        if kinds - seen:
            seen |= kinds
            yield address


def test_pages_of_an_empty_lab_explain_how_to_start(manual_lab, serve):
    pages, broken = crawl(serve())
    assert broken == []
    assert_no_internal_text(pages)
    assert {"/equipment#register", "/settings/instruments"} <= set(pages["/"].xpath("//@href"))
    for path in ("/runs", "/samples", "/equipment", "/quality", "/certificates", "/review", "/vcf"):
        assert pages[path].find_class("empty"), path


def test_every_page_opens_has_no_internal_text_and_is_accessible(varied_client, visit):
    pages, broken = crawl(varied_client, *UNLINKED_PAGES)
    assert not broken, "\n".join(map(str, broken))
    assert {"/runs/R-1", "/reports/Q-000002", "/help/analyst", "/trace?name=Q-000001"} <= set(pages)
    assert {*DENSE_PAGES, "/trace?name=R-1"} <= set(pages)
    statuses = set(pages["/certificates"].xpath("//td[last()]/span/text()"))
    assert statuses == {"Valid", "Review required", "On hold", "Superseded", "Withdrawn"}

    assert_no_internal_text(pages)

    tab = visit(varied_client, "/login")
    cookies = varied_client.cookies.items()
    tab.context.add_cookies([{"name": n, "value": v, "url": tab.url} for n, v in cookies])
    for address in dict.fromkeys([*pages_with_new_elements(pages), *DENSE_PAGES]):
        tab.goto(f"{varied_client.base_url}{address}")
        assert "/login" not in tab.url
        assert_layout_is_accessible(tab)
