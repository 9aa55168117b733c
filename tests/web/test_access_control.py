"""Access control: logins, roles, host names, origins, size limits and TLS."""

import re
import ssl

import httpx
import pytest
from starlette.routing import Mount

from daq.accounts.accounts import Role
from tests.web.serving import PASSWORD, bearer, log_in

PUBLIC = {"/api/health", "/login"}
ABOVE_ANALYST = {
    "POST /api/reports/{number}/confirm": Role.REVIEWER,
    "POST /reports/{number}/confirm": Role.REVIEWER,
    "POST /api/certificates": Role.REVIEWER,
    "POST /api/certificates/{number}/amend": Role.REVIEWER,
    "POST /api/certificates/{number}/withdraw": Role.REVIEWER,
    "POST /api/certificates/{number}/confirm": Role.REVIEWER,
    "POST /certificates/{number}/confirm": Role.REVIEWER,
    "POST /review/issue": Role.REVIEWER,
    "POST /certificates/{number}/withdraw": Role.REVIEWER,
    "POST /review/send-back": Role.REVIEWER,
    "POST /api/method-verifications": Role.REVIEWER,
    "POST /api/method-verifications/{number}/withdraw": Role.REVIEWER,
    "POST /quality/verification/issue": Role.REVIEWER,
    "POST /quality/verification/{number}/withdraw": Role.REVIEWER,
    "POST /api/control-limits": Role.REVIEWER,
    "POST /api/control-limits/remove": Role.REVIEWER,
    "POST /api/uncertainty-inputs": Role.REVIEWER,
    "POST /api/uncertainty-inputs/precision": Role.REVIEWER,
    "POST /api/uncertainty-inputs/reset": Role.REVIEWER,
    "POST /api/uncertainty-inputs/retract": Role.REVIEWER,
    "POST /quality/limits/set": Role.REVIEWER,
    "POST /quality/limits/remove": Role.REVIEWER,
    "POST /quality/limits/precision": Role.REVIEWER,
    "POST /quality/uncertainty/set": Role.REVIEWER,
    "POST /quality/uncertainty/reset": Role.REVIEWER,
    "POST /quality/uncertainty/retract": Role.REVIEWER,
    "GET /api/accounts": Role.ADMINISTRATOR,
    "POST /records/backup": Role.ADMINISTRATOR,
}


def role_for(route):
    in_settings = re.match(r"\w+ /(settings|setup)", route)
    return Role.ADMINISTRATOR if in_settings else ABOVE_ANALYST.get(route, Role.ANALYST)


def routes_of(client):
    """Return each route's name, its method, and a path that reaches it."""

    def walk(routes, prefix=""):
        for route in routes:
            if isinstance(route, Mount):
                yield "GET", f"{route.path}/bench.js"
            elif included := getattr(route, "original_router", None):
                yield from walk(included.routes, route.include_context.prefix)
            else:
                yield from ((method, prefix + route.path) for method in route.methods - {"HEAD"})

    all_routes = list(walk(client.server.config.app.routes))
    assert len(all_routes) > 60
    return [
        (f"{method} {path}", method, re.sub("{.*?}", "R-1", path)) for method, path in all_routes
    ]


def test_every_private_route_requires_a_login(lab, serve):
    client = serve()
    for name, method, path in routes_of(client):
        response = client.request(method, path)
        if path in PUBLIC:
            assert response.status_code == (200 if method == "GET" else 400), name
        elif response.is_redirect:
            assert response.headers["location"].startswith("/login"), name
        else:
            assert (response.status_code, response.json()["error"]["code"]) == (401, "login-needed")


@pytest.mark.parametrize("role", Role)
def test_every_route_rejects_exactly_the_insufficient_roles(lab, serve, role):
    client, headers, ranks = serve(), bearer(lab, role.value), list(Role)
    routes = routes_of(client)
    assert ABOVE_ANALYST.keys() <= {name for name, _, _ in routes}
    for name, method, path in routes:
        with client.stream(method, path, headers=headers) as response:
            too_low = ranks.index(role) < ranks.index(role_for(name))
            refused = response.status_code == 403 and b"requires the role" in response.read()
            assert (refused, response.status_code in (401, 500)) == (too_low, False), name


def test_signing_with_a_token_also_requires_the_password(lab, serve):
    client, headers = serve(), bearer(lab, "reviewer")
    request = {"sample": "TK-402"}
    assert client.post("/api/certificates", json=request, headers=headers).status_code == 403
    issued = client.post(
        "/api/certificates", json=request | {"password": PASSWORD}, headers=headers
    )
    assert issued.json()["authorised"]["name"] == "reviewer"


def test_token_cannot_change_settings(lab, serve):
    response = serve().post(
        "/settings/lab", data={"name": "x"}, headers=bearer(lab, "administrator")
    )
    assert (response.status_code, "not available with an API token" in response.text) == (403, True)


def test_work_is_recorded_under_the_name_that_logged_in(lab, serve, cli):
    client = serve()
    cookie = log_in(client, "Reviewer").headers["set-cookie"].lower()
    assert ("httponly" in cookie, "samesite=lax" in cookie) == (True, True)
    run = client.post("/api/calibrations", json={"pycnometer": "P-101"}).json()["run"]
    assert cli("trace", run, "--json").json["record"]["operator"] == "reviewer"


def test_login_does_not_redirect_to_another_site(lab, serve):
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
        response = client.post("/api/samples", json={"sample": "S-1"}, headers=headers)
        assert response.status_code == status
    assert "default-src 'none'" in client.get("/").headers["content-security-policy"]


def test_oversized_request_is_rejected(sheet_lab, serve):
    client = serve()
    assert client.post("/import", files={"file": bytes(20_000_001)}).status_code == 413
    assert client.post("/api/samples", content=iter([b" " * 600_000] * 2)).status_code == 413


def test_network_access_requires_accounts(cli, sheet_lab):
    assert (
        "no user accounts" in cli("serve", "--port", 0, "--name", "lab.example.org", expect=2).err
    )


@pytest.mark.parametrize(
    ("flags", "expected_message"),
    [
        (("--name", "lab.example.org"), "unencrypted"),
        (("--proxy", "http://lab.example.org"), "HTTPS address"),
        (("--demo", "--proxy", "https://lab.example.org"), "only on this computer"),
    ],
)
def test_network_access_requires_encryption(cli, lab, flags, expected_message):
    assert expected_message in cli("serve", "--port", 0, *flags, expect=2).err


def test_behind_a_stated_proxy_the_cookie_is_secure(lab, serve):
    client = serve(proxy="https://lab.example.org")
    client.headers.update({"Host": "lab.example.org", "Origin": "https://lab.example.org"})
    assert "secure" in log_in(client).headers["set-cookie"].lower()


def test_server_supports_tls(cli, lab, serve):
    cli("certificate", "key")  # any key with its certificate will do
    pem = lab.folder / "keys" / "signing-key.pem"
    address = serve(tls_certificate=pem, tls_key=pem).server.app_state.address
    tls_context = ssl.create_default_context(cafile=pem)
    tls_context.check_hostname = False
    response = httpx.get(f"{address.url}/api/health", verify=tls_context, trust_env=False)
    assert (address.url[:6], response.json()) == ("https:", {"ok": True})
