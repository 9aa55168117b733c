"""API tokens. A token acts as its account, is shown once, and is stored only as a hash."""

import re
import secrets
from datetime import datetime
from hashlib import sha256
from typing import Literal, NotRequired, TypedDict

from pydantic import Field

from daq.accounts import accounts, failed_logins
from daq.accounts.accounts import Account, AccountRequest, Credentials
from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.lab.folder import Lab
from daq.messages import Operation, suggest
from db.records import Records
from db.schema import TokenRevocationRow, TokenRow

_PREFIX = "pycnolab_"  # so that a scanner for leaked secrets can recognise a token


class TokenView(TypedDict):
    """A token as JSON. Only the response that creates a token contains its `secret`."""

    token: str
    account: str
    label: str
    created_at: datetime
    revoked: bool
    state: Literal["valid", "disabled", "revoked"]  # disabled: its account is disabled
    secret: NotRequired[str]


class AddTokenRequest(AccountRequest):
    """A new token for an account."""

    label: str = Field(title="Token label", description="The program that will use the token")


class EnableAccountRequest(AccountRequest):
    """The account to enable, and what happens to its tokens."""

    revoke_tokens: bool = Field(
        False,
        title="Revoke tokens",
        description="If false, the account's tokens become valid again",
    )


def create_token(lab: Lab, request: AddTokenRequest, by: Credentials) -> TokenView:
    """Create a token. Its `secret` is returned once, and cannot be retrieved later."""
    name, label = request.name, text.parse_name(request.label, "The token label")
    actor = accounts.authenticate_owner_or_administrator(lab, name, by)
    secret = _PREFIX + secrets.token_urlsafe(32)
    with lab.used_by(actor.name).writing() as ledger:
        accounts.require_current(ledger, actor)
        owner = accounts.find_account(ledger, name)
        if not owner.enabled:
            raise Refused(
                "The account {owner} is disabled. Enable the account first.", owner=owner.name
            )
        token = ledger.add(
            TokenRow(account_id=owner.id, label=label, token_hash=_hash_secret(secret))
        )
        return {**_token_view(ledger, token), "secret": secret}


def revoke_token(lab: Lab, token_name: str, by: Credentials) -> TokenView:
    """Revoke a token permanently. This needs the credentials of its owner or an administrator."""
    with lab.reading() as records:
        token = _find_token(records, token_name)
        owner = accounts.account_with_id(records, token.account_id)
    actor = accounts.authenticate_owner_or_administrator(lab, owner.name, by)
    with lab.used_by(actor.name).writing() as ledger:
        accounts.require_current(ledger, actor)
        if not _is_revoked(ledger, token):
            ledger.add(TokenRevocationRow(token_id=token.id))
        return _token_view(ledger, token)


def list_tokens(records: Records) -> list[TokenView]:
    """Return all tokens without their secrets, oldest first."""
    return [_token_view(records, token) for token in records.all(TokenRow)]


def disabled_tokens_of(records: Records, name: str) -> list[TokenView]:
    """Return the tokens that would work again if the account were enabled."""
    owner = accounts.find_account(records, name).name
    return [
        view
        for view in list_tokens(records)
        if (view["account"], view["state"]) == (owner, "disabled")
    ]


def enable_account(lab: Lab, request: EnableAccountRequest, by: Credentials) -> Account:
    """Enable an account. Tokens to be revoked are revoked first, so they never work in between."""
    name = request.name
    if request.revoke_tokens:
        administrator = accounts.authenticate(lab, by, accounts.Role.ADMINISTRATOR)
        with accounts.authorised_transaction(lab, administrator) as ledger:
            for view in disabled_tokens_of(ledger, name):
                ledger.add(TokenRevocationRow(token_id=_find_token(ledger, view["token"]).id))
    return accounts.enable_account(lab, name, by)


def authenticate(lab: Lab, secret: str) -> Account:
    """Return the account that a valid token acts as. An invalid token is recorded."""
    with lab.reading() as records:
        token = records.latest(TokenRow.token_hash, _hash_secret(secret))
        if token is None:
            event = "A program tried to log in with an unknown API token, and was rejected."
        else:
            owner = accounts.account_with_id(records, token.account_id)
            if owner.enabled and not _is_revoked(records, token):
                return owner
            event = (
                f"The API token T-{token.id} of {owner.name} was rejected, because the token is "
                "revoked or its account is disabled."
            )
    failed_logins.record_failure(lab, event)
    raise failed_logins.InvalidCredentials(
        "The token is unknown or revoked, or its account is disabled. "
        "Check the token's status, and create a new token if necessary.",
        suggest(Operation.LIST_TOKENS),
    )


def _find_token(records: Records, name: str) -> TokenRow:
    match = re.fullmatch(r"T-([0-9]{1,15})", name.strip(), re.IGNORECASE)
    if token := records.latest(TokenRow.id, int(match[1])) if match else None:
        return token
    raise NotFound(
        "There is no token {name!r}. Check the list of tokens.",
        suggest(Operation.LIST_TOKENS),
        name=name,
    )


def _is_revoked(records: Records, token: TokenRow) -> bool:
    return records.latest(TokenRevocationRow.token_id, token.id) is not None


def _token_view(records: Records, token: TokenRow) -> TokenView:
    owner = accounts.account_with_id(records, token.account_id)
    is_revoked = _is_revoked(records, token)
    return {
        "token": f"T-{token.id}",
        "account": owner.name,
        "label": token.label,
        "created_at": token.recorded_at,
        "revoked": is_revoked,
        "state": "revoked" if is_revoked else "valid" if owner.enabled else "disabled",
    }


def _hash_secret(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow hash would only slow every request.
    return sha256(secret.encode(errors="replace")).hexdigest()
