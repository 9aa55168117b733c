"""Accounts and tokens. Each change takes the administrator's password again."""

from collections.abc import Callable
from dataclasses import replace

from fastapi import APIRouter
from starlette.responses import Response

from daq.accounts import accounts, tokens
from daq.accounts.accounts import Credentials, Person, Role
from daq.lab.errors import Refused
from daq.web import links
from daq.web.pages.login import logged_in, new_password
from daq.web.pages.settings import area_of, page, save, submit
from daq.web.request_context import InCharge, RequestContext

router = APIRouter()


@router.get("/people")
def people_page(context: InCharge) -> Response:
    with context.lab.reading() as records:
        return page(context, "people.html", people=accounts.listed(records))


@router.post("/people")
def add(context: InCharge) -> Response:
    def act() -> None:
        role, by = (
            _role(context) if context.account else None,
            context.reviewer(context["password"]),
        )
        with context.signing():
            accounts.add(
                context.lab, context["name"], role, new_password(context), by, _person(context)
            )

    answer = submit(context, act, "/people", people_page)
    if context.account or context.failure:
        return answer
    return logged_in(context, answer, Credentials(context["name"], context["new_password"]))


@router.post("/second-review")
def second_review(context: InCharge) -> Response:
    changes = {("certificates", "second_review"): context["second_review"] != "no"}
    return submit(
        context, lambda: save(context, dict(changes.items())), "/people?saved=yes", people_page
    )


@router.get("/person")
def person_page(context: InCharge) -> Response:
    return _person_page(context, None)


def _person_page(context: RequestContext, made: tokens.TokenView | None) -> Response:
    with context.lab.reading() as records:
        person = accounts.find(records, context["name"])
        own = [each for each in tokens.listed(records) if each["account"] == person.name]
    return page(context, "person.html", person=person, tokens=own, made=made)


@router.post("/person/name")
def set_name(context: InCharge) -> Response:
    def save_edited(by: Credentials) -> None:
        """Keep a field that was not edited, even if another administrator has changed it."""
        with context.lab.reading() as records:
            stored = accounts.find(records, context["name"]).person
        edited = {
            key: value
            for key, value in vars(_person(context)).items()
            if context.typed.get(f"shown_{key}") != context[key]
        }
        accounts.set_person(context.lab, context["name"], replace(stored, **edited), by)

    return _change(context, save_edited)


@router.post("/person/role")
def set_role(context: InCharge) -> Response:
    return _change(
        context, lambda by: accounts.set_role(context.lab, context["name"], _role(context), by)
    )


@router.post("/person/password")
def set_password(context: InCharge) -> Response:
    return _change(
        context,
        lambda by: accounts.set_password(context.lab, context["name"], new_password(context), by),
    )


@router.post("/person/enabled")
def set_enabled(context: InCharge) -> Response:
    def enable(by: Credentials) -> None:
        with context.lab.reading() as records:
            has_tokens = bool(tokens.disabled_with(records, context["name"]))
        if has_tokens and context["tokens"] not in ("keep", "revoke"):
            raise Refused("This account has tokens. Select whether to revoke them or keep them.")
        tokens.enable_account(
            context.lab, context["name"], by, revoke_tokens=context["tokens"] == "revoke"
        )

    if context["enabled"] == "yes":
        return _change(context, enable)
    return _change(context, lambda by: accounts.disable(context.lab, context["name"], by))


@router.post("/person/revoke")
def revoke(context: InCharge) -> Response:
    return _change(context, lambda by: tokens.revoke(context.lab, context["token"], by))


@router.post("/person/token")
def make_token(context: InCharge) -> Response:
    """Its secret is on this answer alone. Sent again, the form leads to the list."""
    made = []
    answer = _change(
        context,
        lambda by: made.append(tokens.create(context.lab, context["name"], context["label"], by)),
    )
    return _person_page(context, made[0]) if made else answer


def _change(context: RequestContext, change: Callable[[Credentials], object]) -> Response:
    def act() -> str:
        with context.signing():
            change(Credentials(context.lab.operator, context["password"]))
        return links.to(f"{area_of(context)}/person", name=context["name"], saved="yes")

    return context.submit(act, lambda: person_page(context))


def _person(context: RequestContext) -> Person:
    return Person(context.given("full_name"), context.given("title"))


def _role(context: RequestContext) -> Role:
    if context["role"] not in list(Role):
        raise Refused("Choose the role from the list.")
    return Role(context["role"])
