"""Web routes with which users log in, log out and change their own password."""

import re

from fastapi import APIRouter, Request
from starlette.datastructures import FormData
from starlette.responses import RedirectResponse, Response

from daq.accounts import accounts
from daq.accounts.accounts import Credentials
from daq.lab.errors import Refused
from daq.web.app_state import client_of
from daq.web.logins import SHIFT_S
from daq.web.rendering import render
from daq.web.request_context import Analyst, Anyone, RequestContext

router = APIRouter()

_KEPT_PREFIX = "kept:"
_PASSWORD_FIELDS = ("password", "new_password", "again")
_LOCAL_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")  # "//host" would lead to another site


@router.get("/login")
def login_page(context: Anyone) -> Response:
    """Show the login form, or go to the start page if the laboratory has no accounts."""
    if not context.app_state.logins.are_needed():
        return RedirectResponse("/", 303)
    return context.page("login.html", then=context["then"], kept=_kept_fields(context))


def login_to_continue(request: Request, form: FormData) -> Response:
    """Ask for a login in answer to a form, and keep the form's entries in the login form.

    Passwords and files are not kept. A password's field is kept empty, to be asked for again.
    """
    kept = {
        _KEPT_PREFIX + name: "" if name in _PASSWORD_FIELDS else value
        for name, value in form.items()
        if isinstance(value, str)
    }
    if any(not isinstance(value, str) and value.filename for value in form.values()):
        kept[_KEPT_PREFIX] = "a file was lost"
    if request.scope["path"] == "/logout" or not kept:
        return RedirectResponse("/login", 303)
    return render(request, "login.html", 401, then=request.scope["path"], kept=kept)


def _kept_fields(context: RequestContext) -> dict[str, str]:
    return {name: value for name, value in context.fields.items() if name.startswith(_KEPT_PREFIX)}


def _continuation_page(context: RequestContext, action: str) -> Response:
    """Offer to send the form that the expired login interrupted."""
    fields = {
        name.removeprefix(_KEPT_PREFIX): value for name, value in _kept_fields(context).items()
    }
    has_lost_file = bool(fields.pop("", None))
    return context.page(
        "continue.html",
        action=action,
        fields={name: value for name, value in fields.items() if name not in _PASSWORD_FIELDS},
        password_fields=fields.keys() & _PASSWORD_FIELDS,
        has_lost_file=has_lost_file,
    )


@router.post("/login")
def log_in(context: Anyone) -> Response:
    """Check the password, and go to the page that the user asked for."""
    if context.app_state.logins.are_needed():
        with context.catching():
            next_address = context["then"] if _LOCAL_ADDRESS.fullmatch(context["then"]) else "/"
            credentials = Credentials(context["name"], context["password"])
            response = (
                _continuation_page(context, next_address)
                if _kept_fields(context)
                else RedirectResponse(next_address, 303)
            )
            return start_login(context, response, credentials)
    return login_page(context)


def start_login(context: RequestContext, response: Response, credentials: Credentials) -> Response:
    """Authenticate the user, and set the login cookie on the response."""
    state = context.app_state
    secret = state.logins.log_in(credentials, client_of(context.request))
    response.set_cookie(
        state.cookie, secret, SHIFT_S, secure=state.address.is_encrypted, httponly=True
    )
    return response


def read_new_password(context: RequestContext) -> str:
    """Return the form's new password, after checking that both entries are equal."""
    if context.fields.get("again", context["new_password"]) != context["new_password"]:
        raise Refused(
            "The two new passwords differ. Enter the same password in both fields."
        ).about_field("again")
    return context["new_password"]


@router.get("/account")
def account_page(context: Analyst) -> Response:
    """Show the user's own account."""
    return context.page("account.html")


@router.post("/account")
def change_password(context: Analyst) -> Response:
    """Change the user's own password, and replace the login that this ends."""
    with context.catching():
        name, password = context.lab.operator, read_new_password(context)
        with context.signing():
            accounts.set_password(
                context.lab, name, password, Credentials(name, context["password"])
            )
        return start_login(
            context,
            context.redirect("/account", "Your password was changed."),
            Credentials(name, password),
        )
    return account_page(context)


@router.post("/logout")
def log_out(context: Analyst) -> Response:
    """End the login, and delete its cookie."""
    context.app_state.logins.log_out(context.request.cookies.get(context.app_state.cookie, ""))
    response = RedirectResponse("/login", 303)
    response.delete_cookie(context.app_state.cookie)
    return response
