"""Logging in and out."""

import re

from fastapi import APIRouter
from starlette.responses import RedirectResponse, Response

from daq.people.accounts import Credentials
from daq.web.logins import SHIFT_S
from daq.web.site import client_of
from daq.web.visit import Analyst, Anyone

router = APIRouter()

_OWN_PAGE = re.compile(r"/(?![/\\])[!-~]*")  # "//host" would lead to another site


@router.get("/login")
def form(visit: Anyone) -> Response:
    if not visit.site.logins.are_needed():
        return RedirectResponse("/", 303)
    return visit.page("login.html", then=visit["then"])


@router.post("/login")
def log_in(visit: Anyone) -> Response:
    site = visit.site
    if site.logins.are_needed():
        with visit.catching():
            given = Credentials(visit["name"], visit["password"])
            secret = site.logins.log_in(given, client_of(visit.request))
            answer = RedirectResponse(
                visit["then"] if _OWN_PAGE.fullmatch(visit["then"]) else "/", 303
            )
            secure = site.address.is_encrypted
            answer.set_cookie(site.cookie, secret, SHIFT_S, secure=secure, httponly=True)
            return answer
    return form(visit)


@router.post("/logout")
def log_out(visit: Analyst) -> Response:
    visit.site.logins.log_out(visit.request.cookies.get(visit.site.cookie, ""))
    answer = RedirectResponse("/login", 303)
    answer.delete_cookie(visit.site.cookie)
    return answer
