"""API tokens. A token acts as its account, is shown once, and is kept only as a hash."""

import re
import secrets
from datetime import datetime
from hashlib import sha256
from typing import Literal, NotRequired, TypedDict

from daq.accounts import accounts, failures
from daq.accounts.accounts import Account, Credentials
from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.lab.folder import Lab
from db.records import Records
from db.schema import TokenRevocationRow, TokenRow

_PREFIX = "pycnolab_"  # so that a scanner for leaked secrets can know one


class TokenView(TypedDict):
    token: str
    account: str
    label: str
    created_at: datetime
    revoked: bool
    state: Literal["valid", "disabled", "revoked"]  # disabled: its account is disabled
    secret: NotRequired[str]


def create(lab: Lab, name: str, label: str, by: Credentials) -> TokenView:
    """A new token for the account. Its `secret` cannot be had again."""
    label = text.name(label, "The token's label")
    actor = accounts.owner_or_administrator(lab, name, by)
    secret = _PREFIX + secrets.token_urlsafe(32)
    with lab.used_by(actor.name).writing() as ledger:
        accounts.require_current(ledger, actor)
        owner = accounts.find(ledger, name)
        if not owner.enabled:
            raise Refused("The account {owner} is disabled. Enable it first.", owner=owner.name)
        token = ledger.add(TokenRow(account_id=owner.id, label=label, token_hash=_hash(secret)))
        return {**_view(ledger, token), "secret": secret}


def revoke(lab: Lab, token_name: str, by: Credentials) -> TokenView:
    with lab.reading() as records:
        token = _find(records, token_name)
        owner = accounts.account_with_id(records, token.account_id)
    actor = accounts.owner_or_administrator(lab, owner.name, by)
    with lab.used_by(actor.name).writing() as ledger:
        accounts.require_current(ledger, actor)
        if not _is_revoked(ledger, token):
            ledger.add(TokenRevocationRow(token_id=token.id))
        return _view(ledger, token)


def listed(records: Records) -> list[TokenView]:
    return [_view(records, token) for token in records.all(TokenRow)]


def disabled_with(records: Records, name: str) -> list[TokenView]:
    """Return the tokens that would work again if the account were enabled."""
    owner = accounts.find(records, name).name
    return [v for v in listed(records) if (v["account"], v["state"]) == (owner, "disabled")]


def enable_account(lab: Lab, name: str, by: Credentials, *, revoke_tokens: bool) -> Account:
    """Enable the account. Its tokens are revoked first, so they never work in between."""
    if revoke_tokens:
        administrator = accounts.authenticate(lab, by, accounts.Role.ADMINISTRATOR)
        with accounts.authorised(lab, administrator) as ledger:
            for view in disabled_with(ledger, name):
                ledger.add(TokenRevocationRow(token_id=_find(ledger, view["token"]).id))
    return accounts.enable(lab, name, by)


def authenticate(lab: Lab, secret: str) -> Account:
    """The account that the token acts as. A failure is recorded."""
    with lab.reading() as records:
        token = records.latest(TokenRow.token_hash, _hash(secret))
        if token is None:
            why = "An unknown token was tried."
        else:
            owner = accounts.account_with_id(records, token.account_id)
            if owner.enabled and not _is_revoked(records, token):
                return owner
            why = f"The token T-{token.id} of {owner.name} was tried, but no longer serves."
    failures.record(lab, why)
    raise failures.NotRecognised(
        "The token is unknown or revoked, or its account is disabled. "
        "Make a new one with `pycnolab account token add`."
    )


def _find(records: Records, name: str) -> TokenRow:
    match = re.fullmatch(r"T-([0-9]{1,15})", name.strip(), re.IGNORECASE)
    if token := records.latest(TokenRow.id, int(match[1])) if match else None:
        return token
    raise NotFound(
        "There is no token {name!r}. `pycnolab account token list` shows them.", name=name
    )


def _is_revoked(records: Records, token: TokenRow) -> bool:
    return records.latest(TokenRevocationRow.token_id, token.id) is not None


def _view(records: Records, token: TokenRow) -> TokenView:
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


def _hash(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow hash would only slow every request.
    return sha256(secret.encode(errors="replace")).hexdigest()
