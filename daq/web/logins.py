"""Authenticate requests by login or API token, and throttle failed attempts."""

import math
import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import monotonic

from daq.accounts import accounts, tokens
from daq.accounts.accounts import Account, Credentials
from daq.accounts.failed_logins import InvalidCredentials
from daq.lab import text
from daq.lab.errors import NotAllowed
from daq.lab.folder import Lab

SHIFT_S = 12 * 3600
_FREE_ATTEMPTS = 3
_FREE_ATTEMPTS_PER_CLIENT = 5
_MAX_DELAY_S = 300
_FAILURE_EXPIRY_S = 3600
_LOCK_COUNT = 64


class LoginNeeded(NotAllowed):
    """The lab has accounts, and the request has no valid login or token."""

    code = "login-needed"


class TooManyAttempts(NotAllowed):
    """The user must wait after several failed attempts."""

    code = "too-many-tries"


class LoginThrottle:
    """Delays attempts after a few failures for one key. Each further failure doubles the delay."""

    def __init__(
        self, clock: Callable[[], float] = monotonic, free_attempts: int = _FREE_ATTEMPTS
    ) -> None:
        self._clock = clock
        self._free_attempts = free_attempts
        self._failures: dict[str, tuple[int, float]] = {}
        # Attempts for one key are serialised, or concurrent attempts would avoid the delay.
        self._locks = [threading.Lock() for _ in range(_LOCK_COUNT)]

    @contextmanager
    def attempt(self, key: str) -> Iterator[None]:
        """Count a NotRecognised in the block as a failure. Raise TooManyTries during a delay."""
        with self._locks[hash(key) % _LOCK_COUNT]:
            now = self._clock()
            for other_key, (_, failed_at) in list(self._failures.items()):
                if now - failed_at > _FAILURE_EXPIRY_S:
                    self._failures.pop(other_key, None)
            count, failed_at = self._failures.get(key, (0, now))
            delay_s = min(2 ** (count - self._free_attempts + 1), _MAX_DELAY_S)
            if count >= self._free_attempts and now < failed_at + delay_s:
                raise TooManyAttempts(
                    "There were too many failed attempts. Wait {seconds} s and try again.",
                    seconds=math.ceil(failed_at + delay_s - now),
                )
            try:
                yield
            except InvalidCredentials:
                self._failures[key] = (count + 1, self._clock())
                raise
            self._failures.pop(key, None)


@dataclass(frozen=True)
class _Login:
    account: Account
    ends_at: float


class Logins:
    """The current logins. They are held in memory, so they end when the server stops."""

    def __init__(self, lab: Lab, clock: Callable[[], float] = monotonic) -> None:
        self._lab = lab
        self._clock = clock
        self._name_throttle = LoginThrottle(clock)
        self._client_throttle = LoginThrottle(clock, _FREE_ATTEMPTS_PER_CLIENT)
        self._logins: dict[str, _Login] = {}

    def are_needed(self) -> bool:
        """Return whether the lab has accounts. The first may be added while the server runs."""
        with self._lab.reading() as records:
            return accounts.has_accounts(records)

    @contextmanager
    def password_attempt(self, name: str) -> Iterator[None]:
        """Throttle a block that checks the password of a user."""
        with self._name_throttle.attempt(text.parse_name(name, "The username").casefold()):
            yield

    @contextmanager
    def _attempt_from(self, client: str) -> Iterator[None]:
        """Throttle only failures, so that one program's bad token cannot lock out a computer."""
        try:
            yield
        except InvalidCredentials:
            with self._client_throttle.attempt(client):
                raise

    def log_in(self, credentials: Credentials, client: str) -> str:
        """Check the credentials, and return the cookie secret of a new login."""
        with self._attempt_from(client), self.password_attempt(credentials.name):
            account = accounts.authenticate(self._lab, credentials)
        secret = secrets.token_urlsafe(32)
        self._logins[secret] = _Login(account, self._clock() + SHIFT_S)
        return secret

    def log_out(self, secret: str) -> None:
        """End a login."""
        self._logins.pop(secret, None)

    def account_of_login(self, secret: str) -> Account:
        """Return the account for a cookie secret, or raise LoginNeeded."""
        if login := self._logins.get(secret):
            with self._lab.reading() as records:
                if self._clock() < login.ends_at and accounts.is_current(records, login.account):
                    return login.account
            self.log_out(secret)
        raise LoginNeeded(
            "This lab has user accounts. Log in, or send an API token as `Authorization: Bearer "
            "TOKEN`. Create a token with `pycnolab account token add`."
        )

    def account_of_token(self, secret: str, client: str) -> Account:
        """Return the account for an API token, or raise LoginNeeded."""
        try:
            with self._attempt_from(f"tokens of {client}"):
                return tokens.authenticate(self._lab, secret)
        except InvalidCredentials as refusal:
            raise LoginNeeded(str(refusal)) from None
