"""User accounts, their roles and their passwords. An account is disabled, never deleted."""

import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cache
from typing import NotRequired

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from pydantic import Field
from typing_extensions import TypedDict

from daq.accounts import failed_logins
from daq.lab import text
from daq.lab.errors import NotAllowed, NotFound, Refused
from daq.lab.folder import Lab
from daq.lab.requests import RequestModel
from daq.messages import Operation, suggest
from db.ledger import Ledger
from db.records import Records
from db.schema import AccountNameRow, AccountRow, AccountStateRow

_MIN_PASSWORD_LENGTH = 8
_MAX_PASSWORD_LENGTH = 1024
_HASHER = PasswordHasher()


class Role(StrEnum):
    """A user's permissions. Each role includes the roles before it."""

    ANALYST = "analyst"
    REVIEWER = "reviewer"
    ADMINISTRATOR = "administrator"


@dataclass(frozen=True)
class Credentials:
    """A username and a password, not yet checked."""

    name: str
    password: str = field(repr=False)


@dataclass(frozen=True)
class Person:
    """The full name and job title with which a user is named on signed documents."""

    full_name: str | None = None
    title: str | None = None


class AccountRequest(RequestModel):
    """A request about one account."""

    name: str = Field(title="Username", description="The account's username, in any letter case")


class SetPersonRequest(AccountRequest):
    """A full name and a title. An omitted value is unchanged, and an empty text removes it."""

    full_name: str | None = Field(None, title="Full name", description="Printed on documents")
    title: str | None = Field(None, title="Title", description="The job title, also printed")

    def apply_to(self, person: Person) -> Person:
        """Validate the values, and return the person with those values."""

        def updated(value: str | None, current: str | None, label: str) -> str | None:
            if value is None:
                return current
            return text.parse_name(value, label) if value.strip() else None

        return Person(
            updated(self.full_name, person.full_name, "The full name"),
            updated(self.title, person.title, "The title"),
        )


class AddAccountRequest(SetPersonRequest):
    """A new account. Passwords are passed separately, so that a request never contains one."""

    role: Role | None = Field(
        None, title="Role", description="By default analyst, or administrator for the first account"
    )


class SetRoleRequest(AccountRequest):
    """A new role for an account."""

    role: Role = Field(title="Role", description="What the account is permitted to do")


class AccountView(TypedDict):
    """An account as JSON, without its password hash."""

    name: str
    role: str
    enabled: bool
    full_name: NotRequired[str]
    title: NotRequired[str]


@dataclass(frozen=True)
class Account:
    """An account in its current state."""

    id: int
    name: str
    role: Role
    enabled: bool
    state_id: int  # changes with the role or the password, which ends existing logins
    person: Person = field(default=Person(), compare=False)

    @property
    def name_and_title(self) -> str:
        """The full name, or else the username, followed by the title."""
        return ", ".join(filter(None, [self.person.full_name or self.name, self.person.title]))

    def has_role(self, role: Role) -> bool:
        """Return whether the account is enabled and has this role or a higher one."""
        ranks = list(Role)
        return self.enabled and ranks.index(self.role) >= ranks.index(role)

    def require(self, role: Role) -> None:
        """Raise NotAllowed unless the account is enabled and has this role or a higher one."""
        if not self.has_role(role):
            raise NotAllowed(
                "This action requires the role “{role}”, which the user {name} does not have. "
                "Ask an administrator.",
                role=role,
                name=self.name,
            )

    def as_json(self) -> AccountView:
        """Return the account as JSON. The full name and the title are omitted if not set."""
        view: AccountView = {"name": self.name, "role": self.role.value, "enabled": self.enabled}
        if self.person.full_name:
            view["full_name"] = self.person.full_name
        if self.person.title:
            view["title"] = self.person.title
        return view


def has_accounts(records: Records) -> bool:
    """Return whether any account exists. If so, logins and reviewers are required."""
    return records.last(AccountRow) is not None


def same_person(first: str, second: str) -> bool:
    """Return whether two usernames are equal, ignoring letter case and Unicode form."""
    return (
        text.parse_name(first, "The name").casefold()
        == text.parse_name(second, "The name").casefold()
    )


def list_accounts(records: Records) -> list[Account]:
    """Return all accounts, including disabled accounts, oldest first."""
    return [account_with_id(records, row.id) for row in records.all(AccountRow)]


def account_with_id(records: Records, account_id: int) -> Account:
    """Return the current state of the account with this ID."""
    state = records.where(AccountStateRow.account_id, account_id)[-1]
    name = records.get(AccountRow, account_id).name
    name_row = records.latest(AccountNameRow.account_id, account_id)
    person = Person(name_row.full_name, name_row.title) if name_row else Person()
    return Account(account_id, name, Role(state.role), state.enabled, state.id, person)


def full_names(records: Records, names: Iterable[str]) -> dict[str, str]:
    """Map usernames to full names and titles, for these operators and for all reviewers.

    An account that has neither a full name nor a title is omitted.
    """
    named = [account for account in list_accounts(records) if account.person != Person()]
    reviewers = {
        account.name: account.name_and_title for account in named if account.has_role(Role.REVIEWER)
    }
    return reviewers | {
        name: account.name_and_title
        for name in names
        for account in named
        if same_person(name, account.name)
    }


def find_account(records: Records, name: str) -> Account:
    """Return the account with this username, in any letter case, or raise NotFound."""
    if row := _find_row(records, name):
        return account_with_id(records, row.id)
    raise NotFound(
        "There is no account named {name!r}. Check the list of accounts.",
        suggest(Operation.LIST_ACCOUNTS),
        name=name,
    )


def _find_row(records: Records, name: str) -> AccountRow | None:
    return next((row for row in records.all(AccountRow) if same_person(row.name, name)), None)


def is_current(records: Records, account: Account) -> bool:
    """Return whether the account's role, password and state are unchanged since loading."""
    return account_with_id(records, account.id) == account


def require_current(records: Records, account: Account) -> None:
    """Raise NotAllowed if the account changed. Passwords are checked outside the write lock."""
    if not is_current(records, account):
        raise NotAllowed(
            "Another user has just changed the account {account}. Try again.", account=account.name
        )


def authenticate(lab: Lab, credentials: Credentials, role: Role = Role.ANALYST) -> Account:
    """Check the password and the role, and return the account. A failed login is recorded."""
    with lab.reading() as records:
        row = _find_row(records, credentials.name)
        account = account_with_id(records, row.id) if row else None
        state = records.get(AccountStateRow, account.state_id) if account else None
    # An unknown name takes as long as a wrong password, and gets the same error.
    matches = _password_matches(
        state.password_hash if state else _decoy_hash(), credentials.password
    )
    if account and account.enabled and matches:
        account.require(role)
        return account
    if account is None:
        # The name is not recorded, because it may be a password in the wrong field.
        event = "A login was attempted with an unknown username."
    elif matches:
        event = f"A login was attempted with the disabled account {account.name}."
    else:
        event = f"A wrong password was entered for {account.name}."
    failed_logins.record_failure(lab, event, always=bool(account and account.enabled))
    if not credentials.password:
        raise failed_logins.InvalidCredentials("A password is required. Enter your password.")
    raise failed_logins.InvalidCredentials(
        "The username or the password is wrong, or the account is disabled. "
        "Try again, or ask an administrator."
    )


def authenticate_reviewer(lab: Lab, by: Credentials | None) -> Account | None:
    """Authenticate a reviewer. Return None if there are no credentials."""
    return authenticate(lab, by, Role.REVIEWER) if by else None


@contextmanager
def authorised_transaction(lab: Lab, account: Account | None) -> Iterator[Ledger]:
    """Open a write transaction as this account, which may be None only if no account exists."""
    with lab_used_by(lab, account).writing() as ledger:
        require_authority(ledger, account)
        yield ledger


def require_authority(records: Records, account: Account | None) -> None:
    """Raise NotAllowed if the account has changed, or is None although accounts exist."""
    if account:
        require_current(records, account)
    elif has_accounts(records):
        raise NotAllowed(
            "The laboratory has accounts, so this action needs a reviewer's username and password."
        )


def add_account(
    lab: Lab, request: AddAccountRequest, password: str, by: Credentials | None
) -> Account:
    """Create an account. Every account except the first needs an administrator's credentials."""
    name, person = text.parse_name(request.name, "The username"), request.apply_to(Person())
    password_hash = _hash_password(password)
    administrator = authenticate(lab, by, Role.ADMINISTRATOR) if by else None
    with lab_used_by(lab, administrator).writing() as ledger:
        if administrator:
            require_current(ledger, administrator)
        elif has_accounts(ledger):
            raise NotAllowed("Adding an account needs an administrator's username and password.")
        elif request.role not in (None, Role.ADMINISTRATOR):
            raise Refused(
                "The first account must have the role of administrator. The administrator "
                "then adds the other accounts."
            )
        if existing := _find_row(ledger, name):
            raise Refused(
                "There is already an account named {name!r}. Choose a different username.",
                name=existing.name,
            )
        for row in ledger.all(AccountRow):
            if text.printed_key(row.name) == text.printed_key(name):
                raise Refused(
                    "The username {name!r} looks the same as the existing account {other!r}. "
                    "Choose a different username.",
                    name=name,
                    other=row.name,
                )
        role = request.role or (Role.ANALYST if administrator else Role.ADMINISTRATOR)
        new = Account(ledger.add(AccountRow(name=name)).id, name, role, enabled=True, state_id=0)
        return _store_person(ledger, _store_state(ledger, new, password_hash), person)


def set_person(lab: Lab, request: SetPersonRequest, by: Credentials) -> Account:
    """Set a full name and title. Only an administrator may, because a title implies authority."""
    administrator = authenticate(lab, by, Role.ADMINISTRATOR)
    with authorised_transaction(lab, administrator) as ledger:
        account = find_account(ledger, request.name)
        return _store_person(ledger, account, request.apply_to(account.person))


def set_role(lab: Lab, request: SetRoleRequest, by: Credentials) -> Account:
    """Change an account's role. The last administrator cannot be given another role."""
    return _change_role_or_state(lab, request.name, by, role=request.role)


def disable_account(lab: Lab, name: str, by: Credentials) -> Account:
    """Disable an account and its tokens. The last administrator cannot be disabled."""
    return _change_role_or_state(lab, name, by, enabled=False)


def enable_account(lab: Lab, name: str, by: Credentials) -> Account:
    """Enable an account. Its tokens that are not revoked work again."""
    return _change_role_or_state(lab, name, by, enabled=True)


def set_password(lab: Lab, name: str, password: str, by: Credentials) -> Account:
    """Change a password. This needs the credentials of the owner or of an administrator."""
    password_hash = _hash_password(password)
    actor = authenticate_owner_or_administrator(lab, name, by)
    with lab_used_by(lab, actor).writing() as ledger:
        require_current(ledger, actor)
        return _store_state(ledger, find_account(ledger, name), password_hash)


def authenticate_owner_or_administrator(lab: Lab, name: str, by: Credentials) -> Account:
    """Return the authenticated account, which must be the named one or an administrator."""
    return authenticate(lab, by, Role.ANALYST if same_person(name, by.name) else Role.ADMINISTRATOR)


def _change_role_or_state(
    lab: Lab, name: str, by: Credentials, *, role: Role | None = None, enabled: bool | None = None
) -> Account:
    administrator = authenticate(lab, by, Role.ADMINISTRATOR)
    with lab_used_by(lab, administrator).writing() as ledger:
        require_current(ledger, administrator)
        before = find_account(ledger, name)
        after = replace(
            before, role=role or before.role, enabled=before.enabled if enabled is None else enabled
        )
        if after == before:
            return before
        accounts_after = [
            after if account.id == after.id else account for account in list_accounts(ledger)
        ]
        if not any(account.has_role(Role.ADMINISTRATOR) for account in accounts_after):
            raise Refused(
                "The user “{name}” is the only administrator, and the laboratory must have one. "
                "Make another user an administrator first.",
                name=before.name,
            )
        password_hash = ledger.get(AccountStateRow, before.state_id).password_hash
        return _store_state(ledger, after, password_hash)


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


def lab_used_by(lab: Lab, account: Account | None) -> Lab:
    """Return the lab with the account as its operator, or unchanged if there is no account."""
    return lab.used_by(account.name) if account else lab


def _hash_password(password: str) -> str:
    if not _MIN_PASSWORD_LENGTH <= len(password) <= _MAX_PASSWORD_LENGTH:
        raise Refused(
            "A password must have {minimum} to {maximum} characters. "
            "A few unrelated words make a good password.",
            minimum=_MIN_PASSWORD_LENGTH,
            maximum=_MAX_PASSWORD_LENGTH,
        ).about_field("new_password")
    return _HASHER.hash(_encode_password(password))


def _password_matches(password_hash: str, password: str) -> bool:
    try:
        return _HASHER.verify(password_hash, _encode_password(password))
    except (VerificationError, InvalidHashError):
        return False


def _encode_password(password: str) -> bytes:
    # Keyboards differ in how they compose an accent.
    return unicodedata.normalize("NFC", password).encode(errors="surrogatepass")


@cache
def _decoy_hash() -> str:
    return _HASHER.hash("")
