"""Who may ask for what, from where."""

import re
import ssl

import httpx
import pytest
from starlette.routing import Mount

from daq.accounts.accounts import Role
from tests.web.serving import PASSWORD, bearer, log_in

PUBLIC = {"/api/health", "/login"}
ABOVE_ANALYST = {
    "POST /api/certificates": Role.REVIEWER,
    "POST /api/certificates/{number}/amend": Role.REVIEWER,
    "POST /api/certificates/{number}/withdraw": Role.REVIEWER,
    "POST /review/issue": Role.REVIEWER,
    "POST /certificates/{number}/withdraw": Role.REVIEWER,
    "POST /review/send-back": Role.REVIEWER,
    "GET /api/accounts": Role.ADMINISTRATOR,
    "POST /records/backup": Role.ADMINISTRATOR,
}


def role_for(route):
    in_settings = re.match(r"\w+ /(settings|setup)", route)
    return Role.ADMINISTRATOR if in_settings else ABOVE_ANALYST.get(route, Role.ANALYST)


def routes_of(client):
    """Each route's name, method, and an address that reaches it."""

    def walk(routes, prefix=""):
        for route in routes:
            if isinstance(route, Mount):
                yield "GET", f"{route.path}/bench.js"
            elif included := getattr(route, "original_router", None):
                yield from walk(included.routes, route.include_context.prefix)
            else:
                yield from ((method, prefix + route.path) for method in route.methods - {"HEAD"})

    found = list(walk(client.server.config.app.routes))
    assert len(found) > 60
    return [(f"{method} {path}", method, re.sub("{.*?}", "R-1", path)) for method, path in found]


def test_every_route_refuses_a_missing_login(lab, serve):
    client = serve()
    for name, method, path in routes_of(client):
        answer = client.request(method, path)
        if path in PUBLIC:
            assert answer.status_code == (200 if method == "GET" else 400), name
        elif answer.is_redirect:
            assert answer.headers["location"].startswith("/login"), name
        else:
            assert (answer.status_code, answer.json()["error"]["code"]) == (401, "login-needed")


@pytest.mark.parametrize("role", Role)
def test_every_route_refuses_a_wrong_role_and_no_other(lab, serve, role):
    client, headers, ranks = serve(), bearer(lab, role.value), list(Role)
    routes = routes_of(client)
    assert ABOVE_ANALYST.keys() <= {name for name, _, _ in routes}
    for name, method, path in routes:
        with client.stream(method, path, headers=headers) as answer:
            too_low = ranks.index(role) < ranks.index(role_for(name))
            refused = answer.status_code == 403 and b"needs the role" in answer.read()
            assert (refused, answer.status_code in (401, 500)) == (too_low, False), name


def test_a_token_is_no_signature(lab, serve):
    client, headers = serve(), bearer(lab, "reviewer")
    order = {"sample": "TK-402"}
    assert client.post("/api/certificates", json=order, headers=headers).status_code == 403
    issued = client.post("/api/certificates", json=order | {"password": PASSWORD}, headers=headers)
    assert issued.json()["authorised"]["name"] == "reviewer"


def test_a_token_changes_no_setting(lab, serve):
    answer = serve().post("/settings/lab", data={"name": "x"}, headers=bearer(lab, "administrator"))
    assert (answer.status_code, "A token cannot" in answer.text) == (403, True)


def test_work_is_recorded_under_the_name_that_logged_in(lab, serve, cli):
    client = serve()
    cookie = log_in(client, "Reviewer").headers["set-cookie"].lower()
    assert ("httponly" in cookie, "samesite=lax" in cookie) == (True, True)
    run = client.post("/api/calibrations", json={"pycnometer": "P-101"}).json()["run"]
    assert cli("trace", run, "--json").json["record"]["operator"] == "reviewer"


def test_a_login_leads_to_no_other_site(lab, serve):
    client = serve()
    for then in ("//example.invalid", "/\\example.invalid", "https://x.invalid"):
        assert log_in(client, then=then).headers["location"] == "/"


def test_another_host_name_or_origin_is_refused(sheet_lab, serve):
    client = serve()
    assert client.get("/api/status", headers={"Host": "example.invalid"}).status_code == 400
    for headers, status in (
        ({"Origin": "http://example.invalid"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Origin": str(client.base_url)}, 200),
    ):
        answer = client.post("/api/samples", json={"sample": "S-1"}, headers=headers)
        assert answer.status_code == status
    assert "default-src 'none'" in client.get("/").headers["content-security-policy"]


def test_what_is_sent_has_a_size_limit(sheet_lab, serve):
    client = serve()
    assert client.post("/import", files={"file": bytes(20_000_001)}).status_code == 413
    assert client.post("/api/samples", content=iter([b" " * 600_000] * 2)).status_code == 413


def test_another_address_needs_accounts(cli, sheet_lab):
    assert "no accounts" in cli("serve", "--port", 0, "--name", "lab.example.org", expect=2).err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--name", "lab.example.org"), "in the clear"),
        (("--proxy", "http://lab.example.org"), "https address"),
        (("--demo", "--proxy", "https://lab.example.org"), "only this computer"),
    ],
)
def test_another_address_needs_encryption(cli, lab, flags, words):
    assert words in cli("serve", "--port", 0, *flags, expect=2).err


def test_behind_a_stated_proxy_the_cookie_is_secure(lab, serve):
    client = serve(proxy="https://lab.example.org")
    client.headers.update({"Host": "lab.example.org", "Origin": "https://lab.example.org"})
    assert "secure" in log_in(client).headers["set-cookie"].lower()


def test_it_serves_tls(cli, lab, serve):
    cli("certificate", "key")  # any key with its certificate will do
    pem = lab.folder / "keys" / "signing-key.pem"
    address = serve(tls_certificate=pem, tls_key=pem).server.site.address
    trusting = ssl.create_default_context(cafile=pem)
    trusting.check_hostname = False
    answer = httpx.get(f"{address.url}/api/health", verify=trusting, trust_env=False)
    assert (address.url[:6], answer.json()) == ("https:", {"ok": True})
