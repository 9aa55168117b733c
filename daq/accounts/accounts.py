"""People, their roles and their passwords. An account is disabled, never deleted."""

import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cache
from typing import NotRequired

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from typing_extensions import TypedDict

from daq.accounts import failures
from daq.lab import text
from daq.lab.errors import NotAllowed, NotFound, Refused
from daq.lab.folder import Lab
from db.ledger import Ledger
from db.records import Records
from db.schema import AccountNameRow, AccountRow, AccountStateRow

SHORTEST_PASSWORD = 8
_LONGEST_PASSWORD = 1024
_HASHER = PasswordHasher()


class Role(StrEnum):
    """Each role may do all that those before it may."""

    ANALYST = "analyst"
    REVIEWER = "reviewer"
    ADMINISTRATOR = "administrator"


@dataclass(frozen=True)
class Credentials:
    name: str
    password: str = field(repr=False)


@dataclass(frozen=True)
class Person:
    """How someone is named on certificates."""

    full_name: str | None = None
    title: str | None = None

    def checked(self) -> "Person":
        def tidy(typed: str | None, what: str) -> str | None:
            return text.name(typed, what) if typed and typed.strip() else None

        return Person(tidy(self.full_name, "The full name"), tidy(self.title, "The title"))


class AccountView(TypedDict):
    name: str
    role: str
    enabled: bool
    full_name: NotRequired[str]
    title: NotRequired[str]


@dataclass(frozen=True)
class Account:
    id: int
    name: str
    role: Role
    enabled: bool
    state_id: int  # changes with the role or the password, which ends the logins made before
    person: Person = field(default=Person(), compare=False)

    @property
    def in_full(self) -> str:
        return ", ".join(filter(None, [self.person.full_name or self.name, self.person.title]))

    def may(self, role: Role) -> bool:
        ranks = list(Role)
        return self.enabled and ranks.index(self.role) >= ranks.index(role)

    def require(self, role: Role) -> None:
        if not self.may(role):
            raise NotAllowed(
                "This needs the role {role}, which {name} does not have.", role=role, name=self.name
            )

    def as_json(self) -> AccountView:
        view: AccountView = {"name": self.name, "role": self.role.value, "enabled": self.enabled}
        if self.person.full_name:
            view["full_name"] = self.person.full_name
        if self.person.title:
            view["title"] = self.person.title
        return view


def has_accounts(records: Records) -> bool:
    return records.last(AccountRow) is not None


def same_person(one: str, other: str) -> bool:
    return text.name(one, "The name").casefold() == text.name(other, "The name").casefold()


def listed(records: Records) -> list[Account]:
    return [account_with_id(records, row.id) for row in records.all(AccountRow)]


def account_with_id(records: Records, account_id: int) -> Account:
    state = records.where(AccountStateRow.account_id, account_id)[-1]
    name = records.get(AccountRow, account_id).name
    named = records.latest(AccountNameRow.account_id, account_id)
    person = Person(named.full_name, named.title) if named else Person()
    return Account(account_id, name, Role(state.role), state.enabled, state.id, person)


def in_full(records: Records, names: Iterable[str]) -> dict[str, str]:
    """Those of these operators who have a full name or a title, and all who may sign."""
    named = [each for each in listed(records) if each.person != Person()]
    signers = {each.name: each.in_full for each in named if each.may(Role.REVIEWER)}
    return signers | {
        name: each.in_full for name in names for each in named if same_person(name, each.name)
    }


def find(records: Records, name: str) -> Account:
    if row := _named(records, name):
        return account_with_id(records, row.id)
    raise NotFound(
        "There is no account named {name!r}. `pycnolab account list` shows them.", name=name
    )


def _named(records: Records, name: str) -> AccountRow | None:
    return next((row for row in records.all(AccountRow) if same_person(row.name, name)), None)


def is_current(records: Records, account: Account) -> bool:
    """Whether the account is still as it was when it logged in."""
    return account_with_id(records, account.id) == account


def require_current(records: Records, account: Account) -> None:
    """Passwords are checked outside the write lock, so look again inside it."""
    if not is_current(records, account):
        raise NotAllowed(
            "The account {account} has just been changed. Try again.", account=account.name
        )


def authenticate(lab: Lab, given: Credentials, role: Role = Role.ANALYST) -> Account:
    """The account, if the password is its own and it has the role. A failure is recorded."""
    with lab.reading() as records:
        row = _named(records, given.name)
        account = account_with_id(records, row.id) if row else None
        state = records.get(AccountStateRow, account.state_id) if account else None
    # An unknown name takes as long as a wrong password, and gets the same answer.
    matches = _matches(state.password_hash if state else _decoy_hash(), given.password)
    if account and account.enabled and matches:
        account.require(role)
        return account
    if account is None:
        why = "A name that has no account was tried."  # not kept: it may be a mistyped password
    elif matches:
        why = f"The disabled account {account.name} was tried."
    else:
        why = f"A wrong password was given for {account.name}."
    failures.record(lab, why, each_time=bool(account and account.enabled))
    if not given.password:
        raise failures.NotRecognised("This takes a password, and none was given.")
    raise failures.NotRecognised(
        "The name or the password is wrong, or the account is disabled. "
        "Try again, or ask an administrator."
    )


def reviewer(lab: Lab, by: Credentials | None) -> Account | None:
    return authenticate(lab, by, Role.REVIEWER) if by else None


@contextmanager
def authorised(lab: Lab, account: Account | None) -> Iterator[Ledger]:
    """The write lock, in a reviewer's name. A lab with no accounts needs none."""
    with _as(lab, account).writing() as ledger:
        require_authority(ledger, account)
        yield ledger


def require_authority(records: Records, account: Account | None) -> None:
    if account:
        require_current(records, account)
    elif has_accounts(records):
        raise NotAllowed("This lab has accounts, so this needs a reviewer's name and password.")


def add(
    lab: Lab,
    name: str,
    role: Role | None,
    password: str,
    by: Credentials | None,
    person: Person | None = None,
) -> Account:
    """With no role given, the first account is an administrator and later ones are analysts."""
    name, person = text.name(name, "The account's name"), (person or Person()).checked()
    password_hash = _hash(password)
    administrator = authenticate(lab, by, Role.ADMINISTRATOR) if by else None
    with _as(lab, administrator).writing() as ledger:
        if administrator:
            require_current(ledger, administrator)
        elif has_accounts(ledger):
            raise NotAllowed("Adding an account needs an administrator's name and password.")
        elif role not in (None, Role.ADMINISTRATOR):
            raise Refused("The first account must be an administrator, who then adds the others.")
        if taken := _named(ledger, name):
            raise Refused(
                "There is already an account named {taken!r}. Choose another name.",
                taken=taken.name,
            )
        for row in ledger.all(AccountRow):
            if text.printed_key(row.name) == text.printed_key(name):
                raise Refused(
                    "The username {name!r} looks the same as the existing account {row!r}. "
                    "Choose a different username.",
                    name=name,
                    row=row.name,
                )
        role = role or (Role.ANALYST if administrator else Role.ADMINISTRATOR)
        new = Account(ledger.add(AccountRow(name=name)).id, name, role, enabled=True, state_id=0)
        return _store_person(ledger, _store_state(ledger, new, password_hash), person)


def set_person(lab: Lab, name: str, person: Person, by: Credentials) -> Account:
    """For an administrator alone, since a title says with what authority one signs."""
    person, administrator = person.checked(), authenticate(lab, by, Role.ADMINISTRATOR)
    with authorised(lab, administrator) as ledger:
        return _store_person(ledger, find(ledger, name), person)


def set_role(lab: Lab, name: str, role: Role, by: Credentials) -> Account:
    return _administer(lab, name, by, role=role)


def disable(lab: Lab, name: str, by: Credentials) -> Account:
    return _administer(lab, name, by, enabled=False)


def enable(lab: Lab, name: str, by: Credentials) -> Account:
    return _administer(lab, name, by, enabled=True)


def set_password(lab: Lab, name: str, password: str, by: Credentials) -> Account:
    """Anyone may change their own password, and an administrator anyone's."""
    password_hash = _hash(password)
    actor = owner_or_administrator(lab, name, by)
    with _as(lab, actor).writing() as ledger:
        require_current(ledger, actor)
        return _store_state(ledger, find(ledger, name), password_hash)


def owner_or_administrator(lab: Lab, name: str, by: Credentials) -> Account:
    return authenticate(lab, by, Role.ANALYST if same_person(name, by.name) else Role.ADMINISTRATOR)


def _administer(
    lab: Lab, name: str, by: Credentials, *, role: Role | None = None, enabled: bool | None = None
) -> Account:
    administrator = authenticate(lab, by, Role.ADMINISTRATOR)
    with _as(lab, administrator).writing() as ledger:
        require_current(ledger, administrator)
        before = find(ledger, name)
        after = replace(
            before, role=role or before.role, enabled=before.enabled if enabled is None else enabled
        )
        if after == before:
            return before
        everyone = [after if each.id == after.id else each for each in listed(ledger)]
        if not any(each.may(Role.ADMINISTRATOR) for each in everyone):
            raise Refused(
                "{before} is the last administrator. Appoint another first.", before=before.name
            )
        kept_hash = ledger.get(AccountStateRow, before.state_id).password_hash
        return _store_state(ledger, after, kept_hash)


def _store_state(ledger: Ledger, account: Account, password_hash: str) -> Account:
    state = AccountStateRow(
        account_id=account.id,
        role=account.role.value,
        enabled=account.enabled,
        password_hash=password_hash,
    )
    return replace(account, state_id=ledger.add(state).id)


def _store_person(ledger: Ledger, account: Account, person: Person) -> Account:
    if person != account.person:
        ledger.add(AccountNameRow(account_id=account.id, **vars(person)))
    return replace(account, person=person)


def _as(lab: Lab, account: Account | None) -> Lab:
    return lab.used_by(account.name) if account else lab


def _hash(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= _LONGEST_PASSWORD:
        raise Refused(
            "A password needs {shortest_password} to {longest_password} characters. "
            "A few unrelated words make a good one.",
            shortest_password=SHORTEST_PASSWORD,
            longest_password=_LONGEST_PASSWORD,
        )
    return _HASHER.hash(_encoded(password))


def _matches(password_hash: str, password: str) -> bool:
    try:
        return _HASHER.verify(password_hash, _encoded(password))
    except (VerificationError, InvalidHashError):
        return False


def _encoded(password: str) -> bytes:
    # Keyboards differ in how they compose an accent.
    return unicodedata.normalize("NFC", password).encode(errors="surrogatepass")


@cache
def _decoy_hash() -> str:
    return _HASHER.hash("")
