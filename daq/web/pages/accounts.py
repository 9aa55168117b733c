"""Web routes for accounts and tokens. Each change needs the administrator's password again."""

from collections.abc import Callable

from fastapi import APIRouter
from starlette.responses import Response

from daq.accounts import accounts, tokens
from daq.accounts.accounts import AddAccountRequest, Credentials, SetPersonRequest, SetRoleRequest
from daq.lab.errors import Refused
from daq.web import links
from daq.web.pages.login import read_new_password, start_login
from daq.web.pages.settings import (
    render_settings_page,
    report_review_change,
    save_settings,
    settings_area,
    submit_settings_form,
)
from daq.web.request_context import LoggedInAdministrator, RequestContext

router = APIRouter()


@router.get("/people")
def people_page(context: LoggedInAdministrator) -> Response:
    """Show all accounts."""
    with context.lab.reading() as records:
        return render_settings_page(context, "people.html", people=accounts.list_accounts(records))


@router.post("/people")
def add_account(context: LoggedInAdministrator) -> Response:
    """Add an account. The first account is an administrator, and is logged in at once."""

    def add() -> None:
        request = context.form(AddAccountRequest, role=context["role"] if context.account else None)
        by = context.reviewer(context["password"])
        with context.signing():
            accounts.add_account(context.lab, request, read_new_password(context), by)

    response = submit_settings_form(context, add, "/people", people_page, "The account was added.")
    if context.account or context.failure:
        return response
    return start_login(context, response, Credentials(context["name"], context["new_password"]))


@router.post("/second-review")
def save_second_review(context: LoggedInAdministrator) -> Response:
    """Save whether the reviewer must be a different person from the analyst."""

    def save() -> None:
        is_required = context["second_review"] != "no"
        save_settings(
            context,
            {("certificates", "second_review"): is_required, **report_review_change(context)},
        )

    return submit_settings_form(context, save, "/people", people_page)


@router.get("/person")
def person_page(context: LoggedInAdministrator) -> Response:
    """Show one account and its tokens."""
    return _render_person(context, None)


def _render_person(context: RequestContext, new_token: tokens.TokenView | None) -> Response:
    with context.lab.reading() as records:
        person = accounts.find_account(records, context["name"])
        own_tokens = [
            token for token in tokens.list_tokens(records) if token["account"] == person.name
        ]
    return render_settings_page(
        context, "person.html", person=person, tokens=own_tokens, made=new_token
    )


@router.post("/person/name")
def set_person(context: LoggedInAdministrator) -> Response:
    """Save the full name and the title, but only those that the user edited."""
    edited = {
        key: None if context.fields.get(f"shown_{key}") == context[key] else context[key]
        for key in ("full_name", "title")
    }
    return _submit_account_change(
        context,
        lambda by: accounts.set_person(context.lab, context.form(SetPersonRequest, **edited), by),
        "The name and title were saved.",
    )


@router.post("/person/role")
def set_role(context: LoggedInAdministrator) -> Response:
    """Change an account's role."""
    return _submit_account_change(
        context,
        lambda by: accounts.set_role(context.lab, context.form(SetRoleRequest), by),
        "The role was changed.",
    )


@router.post("/person/password")
def set_password(context: LoggedInAdministrator) -> Response:
    """Set a new password for an account. An administrator who resets their own stays logged in."""
    response = _submit_account_change(
        context,
        lambda by: accounts.set_password(
            context.lab, context["name"], read_new_password(context), by
        ),
        "The password was changed.",
    )
    if context.failure or not accounts.same_person(context["name"], context.lab.operator):
        return response
    return start_login(context, response, Credentials(context["name"], context["new_password"]))


@router.post("/person/enabled")
def set_enabled(context: LoggedInAdministrator) -> Response:
    """Enable or disable an account. Enabling needs a decision about the account's tokens."""

    def enable(by: Credentials) -> None:
        with context.lab.reading() as records:
            has_tokens = bool(tokens.disabled_tokens_of(records, context["name"]))
        if has_tokens and context["tokens"] not in ("keep", "revoke"):
            raise Refused(
                "This account has API tokens, which let other programs use the account. Select "
                "whether to revoke them or keep them."
            )
        revoke = context["tokens"] == "revoke"
        request = context.form(tokens.EnableAccountRequest, revoke_tokens=revoke)
        tokens.enable_account(context.lab, request, by)

    if context["enabled"] == "yes":
        return _submit_account_change(context, enable, "The account was enabled.")
    return _submit_account_change(
        context,
        lambda by: accounts.disable_account(context.lab, context["name"], by),
        "The account was disabled.",
    )


@router.post("/person/revoke")
def revoke_token(context: LoggedInAdministrator) -> Response:
    """Revoke a token permanently."""
    return _submit_account_change(
        context,
        lambda by: tokens.revoke_token(context.lab, context["token"], by),
        "The token was revoked.",
    )


@router.post("/person/token")
def add_token(context: LoggedInAdministrator) -> Response:
    """Create a token. Only this response shows the secret; a repeated form shows the list."""
    created: list[tokens.TokenView] = []

    def create(by: Credentials) -> None:
        created.append(tokens.create_token(context.lab, context.form(tokens.AddTokenRequest), by))

    response = _submit_account_change(context, create, "The token was created.")
    return _render_person(context, created[0]) if created else response


def _submit_account_change(
    context: RequestContext, change: Callable[[Credentials], object], saved: str
) -> Response:
    def apply() -> str:
        with context.signing():
            change(Credentials(context.lab.operator, context["password"]))
        return links.to(f"{settings_area(context)}/person", name=context["name"])

    return context.submit(apply, lambda: person_page(context), saved)
