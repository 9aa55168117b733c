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
def people_page(visit: InCharge) -> Response:
    with visit.lab.reading() as records:
        return page(visit, "people.html", people=accounts.listed(records))


@router.post("/people")
def add(visit: InCharge) -> Response:
    def act() -> None:
        role, by = _role(visit) if visit.account else None, visit.reviewer(visit["password"])
        with visit.signing():
            accounts.add(visit.lab, visit["name"], role, new_password(visit), by, _person(visit))

    answer = submit(visit, act, "/people", people_page)
    if visit.account or visit.failure:
        return answer
    return logged_in(visit, answer, Credentials(visit["name"], visit["new_password"]))


@router.post("/second-review")
def second_review(visit: InCharge) -> Response:
    changes = {("certificates", "second_review"): visit["second_review"] != "no"}
    return submit(
        visit, lambda: save(visit, dict(changes.items())), "/people?saved=yes", people_page
    )


@router.get("/person")
def person_page(visit: InCharge) -> Response:
    return _person_page(visit, None)


def _person_page(visit: RequestContext, made: tokens.TokenView | None) -> Response:
    with visit.lab.reading() as records:
        person = accounts.find(records, visit["name"])
        own = [each for each in tokens.listed(records) if each["account"] == person.name]
    return page(visit, "person.html", person=person, tokens=own, made=made)


@router.post("/person/name")
def set_name(visit: InCharge) -> Response:
    def save_edited(by: Credentials) -> None:
        """Keep a field that was not edited, even if another administrator has changed it."""
        with visit.lab.reading() as records:
            stored = accounts.find(records, visit["name"]).person
        edited = {
            key: value
            for key, value in vars(_person(visit)).items()
            if visit.typed.get(f"shown_{key}") != visit[key]
        }
        accounts.set_person(visit.lab, visit["name"], replace(stored, **edited), by)

    return _change(visit, save_edited)


@router.post("/person/role")
def set_role(visit: InCharge) -> Response:
    return _change(visit, lambda by: accounts.set_role(visit.lab, visit["name"], _role(visit), by))


@router.post("/person/password")
def set_password(visit: InCharge) -> Response:
    return _change(
        visit, lambda by: accounts.set_password(visit.lab, visit["name"], new_password(visit), by)
    )


@router.post("/person/enabled")
def set_enabled(visit: InCharge) -> Response:
    def enable(by: Credentials) -> None:
        with visit.lab.reading() as records:
            has_tokens = bool(tokens.disabled_with(records, visit["name"]))
        if has_tokens and visit["tokens"] not in ("keep", "revoke"):
            raise Refused("This account has tokens. Select whether to revoke them or keep them.")
        tokens.enable_account(
            visit.lab, visit["name"], by, revoke_tokens=visit["tokens"] == "revoke"
        )

    if visit["enabled"] == "yes":
        return _change(visit, enable)
    return _change(visit, lambda by: accounts.disable(visit.lab, visit["name"], by))


@router.post("/person/revoke")
def revoke(visit: InCharge) -> Response:
    return _change(visit, lambda by: tokens.revoke(visit.lab, visit["token"], by))


@router.post("/person/token")
def make_token(visit: InCharge) -> Response:
    """Its secret is on this answer alone. Sent again, the form leads to the list."""
    made = []
    answer = _change(
        visit, lambda by: made.append(tokens.create(visit.lab, visit["name"], visit["label"], by))
    )
    return _person_page(visit, made[0]) if made else answer


def _change(visit: RequestContext, change: Callable[[Credentials], object]) -> Response:
    def act() -> str:
        with visit.signing():
            change(Credentials(visit.lab.operator, visit["password"]))
        return links.to(f"{area_of(visit)}/person", name=visit["name"], saved="yes")

    return visit.submit(act, lambda: person_page(visit))


def _person(visit: RequestContext) -> Person:
    return Person(visit.given("full_name"), visit.given("title"))


def _role(visit: RequestContext) -> Role:
    if visit["role"] not in list(Role):
        raise Refused("Choose the role from the list.")
    return Role(visit["role"])
