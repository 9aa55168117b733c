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
def form(context: Anyone) -> Response:
    if not context.site.logins.are_needed():
        return RedirectResponse("/", 303)
    return context.page("login.html", then=context["then"])


@router.post("/login")
def log_in(context: Anyone) -> Response:
    if context.site.logins.are_needed():
        with context.catching():
            then = context["then"] if _OWN_PAGE.fullmatch(context["then"]) else "/"
            given = Credentials(context["name"], context["password"])
            return logged_in(context, RedirectResponse(then, 303), given)
    return form(context)


def logged_in(context: RequestContext, answer: Response, given: Credentials) -> Response:
    site = context.site
    secret = site.logins.log_in(given, client_of(context.request))
    answer.set_cookie(site.cookie, secret, SHIFT_S, secure=site.address.is_encrypted, httponly=True)
    return answer


def new_password(context: RequestContext) -> str:
    if context.typed.get("again", context["new_password"]) != context["new_password"]:
        raise Refused("The two new passwords differ. Type them again.")
    return context["new_password"]


@router.get("/account")
def own_account(context: Analyst) -> Response:
    return context.page("account.html")


@router.post("/account")
def change_password(context: Analyst) -> Response:
    with context.catching():
        name, new = context.lab.operator, new_password(context)
        with context.signing():
            accounts.set_password(context.lab, name, new, Credentials(name, context["password"]))
        return logged_in(
            context, RedirectResponse("/account?saved=yes", 303), Credentials(name, new)
        )
    return own_account(context)


@router.post("/logout")
def log_out(context: Analyst) -> Response:
    context.site.logins.log_out(context.request.cookies.get(context.site.cookie, ""))
    answer = RedirectResponse("/login", 303)
    answer.delete_cookie(context.site.cookie)
    return answer
