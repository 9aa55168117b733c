"""Logging in and out, and one's own password."""

import re

from fastapi import APIRouter
from starlette.responses import RedirectResponse, Response

from daq.accounts import accounts
from daq.accounts.accounts import Credentials
from daq.lab.errors import Refused
from daq.web.app_state import client_of
from daq.web.logins import SHIFT_S
from daq.web.request_context import Analyst, Anyone, RequestContext

router = APIRouter()

_OWN_PAGE = re.compile(r"/(?![/\\])[!-~]*")  # "//host" would lead to another site


@router.get("/login")
def form(visit: Anyone) -> Response:
    if not visit.site.logins.are_needed():
        return RedirectResponse("/", 303)
    return visit.page("login.html", then=visit["then"])


@router.post("/login")
def log_in(visit: Anyone) -> Response:
    if visit.site.logins.are_needed():
        with visit.catching():
            then = visit["then"] if _OWN_PAGE.fullmatch(visit["then"]) else "/"
            given = Credentials(visit["name"], visit["password"])
            return logged_in(visit, RedirectResponse(then, 303), given)
    return form(visit)


def logged_in(visit: RequestContext, answer: Response, given: Credentials) -> Response:
    site = visit.site
    secret = site.logins.log_in(given, client_of(visit.request))
    answer.set_cookie(site.cookie, secret, SHIFT_S, secure=site.address.is_encrypted, httponly=True)
    return answer


def new_password(visit: RequestContext) -> str:
    if visit.typed.get("again", visit["new_password"]) != visit["new_password"]:
        raise Refused("The two new passwords differ. Type them again.")
    return visit["new_password"]


@router.get("/account")
def own_account(visit: Analyst) -> Response:
    return visit.page("account.html")


@router.post("/account")
def change_password(visit: Analyst) -> Response:
    with visit.catching():
        name, new = visit.lab.operator, new_password(visit)
        with visit.signing():
            accounts.set_password(visit.lab, name, new, Credentials(name, visit["password"]))
        return logged_in(visit, RedirectResponse("/account?saved=yes", 303), Credentials(name, new))
    return own_account(visit)


@router.post("/logout")
def log_out(visit: Analyst) -> Response:
    visit.site.logins.log_out(visit.request.cookies.get(visit.site.cookie, ""))
    answer = RedirectResponse("/login", 303)
    answer.delete_cookie(visit.site.cookie)
    return answer
