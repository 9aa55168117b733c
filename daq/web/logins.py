"""Who is asking: logins, API tokens, and the brake on guessing at either."""

import math
import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import monotonic

from daq.accounts import accounts, tokens
from daq.accounts.accounts import Account, Credentials
from daq.accounts.failures import NotRecognised
from daq.lab import text
from daq.lab.errors import NotAllowed
from daq.lab.folder import Lab

SHIFT_S = 12 * 3600
FREE_TRIES = 3
_FREE_TRIES_OF_A_COMPUTER = 5
_LONGEST_PAUSE_S = 300
_FORGOTTEN_AFTER_S = 3600
_LANES = 64


class LoginNeeded(NotAllowed):
    code = "login-needed"


class TooManyTries(NotAllowed):
    code = "too-many-tries"


class Brake:
    """After a few failures under one key, each further try waits twice as long as the last."""

    def __init__(self, clock: Callable[[], float] = monotonic, free: int = FREE_TRIES) -> None:
        self._clock = clock
        self._free = free
        self._failures: dict[str, tuple[int, float]] = {}
        # One try at a time for a key, or tries sent together would all get through.
        self._turns = [threading.Lock() for _ in range(_LANES)]

    @contextmanager
    def trying(self, key: str) -> Iterator[None]:
        with self._turns[hash(key) % _LANES]:
            now = self._clock()
            for known, (_, at) in list(self._failures.items()):
                if now - at > _FORGOTTEN_AFTER_S:
                    self._failures.pop(known, None)
            count, at = self._failures.get(key, (0, now))
            pause_s = min(2 ** (count - self._free + 1), _LONGEST_PAUSE_S)
            if count >= self._free and now < at + pause_s:
                raise TooManyTries(
                    f"There were too many failed tries. Wait {math.ceil(at + pause_s - now)} s, "
                    "and try again."
                )
            try:
                yield
            except NotRecognised:
                self._failures[key] = (count + 1, self._clock())
                raise
            self._failures.pop(key, None)


@dataclass(frozen=True)
class _Login:
    account: Account
    ends_at: float


class Logins:
    """Logins are kept in memory, so they end when the server does."""

    def __init__(self, lab: Lab, clock: Callable[[], float] = monotonic) -> None:
        self._lab = lab
        self._clock = clock
        self._names = Brake(clock)
        self._computers = Brake(clock, _FREE_TRIES_OF_A_COMPUTER)
        self._logins: dict[str, _Login] = {}

    def are_needed(self) -> bool:
        """Asked each time, since the first account may be made while the server runs."""
        with self._lab.reading() as records:
            return accounts.has_accounts(records)

    @contextmanager
    def password_try(self, name: str) -> Iterator[None]:
        with self._names.trying(text.name(name, "The name").casefold()):
            yield

    @contextmanager
    def _try_from(self, client: str) -> Iterator[None]:
        """Only failures are held up, or one program's bad token would lock out the whole PC."""
        try:
            yield
        except NotRecognised:
            with self._computers.trying(client):
                raise

    def log_in(self, given: Credentials, client: str) -> str:
        """The secret of a new login, for its cookie."""
        with self._try_from(client), self.password_try(given.name):
            account = accounts.authenticate(self._lab, given)
        secret = secrets.token_urlsafe(32)
        self._logins[secret] = _Login(account, self._clock() + SHIFT_S)
        return secret

    def log_out(self, secret: str) -> None:
        self._logins.pop(secret, None)

    def account_of_login(self, secret: str) -> Account:
        if login := self._logins.get(secret):
            with self._lab.reading() as records:
                if self._clock() < login.ends_at and accounts.is_current(records, login.account):
                    return login.account
            self.log_out(secret)
        raise LoginNeeded(
            "This lab has accounts. Log in, or send an API token as `Authorization: Bearer TOKEN`; "
            "`pycnolab account token add` makes one."
        )

    def account_of_token(self, secret: str, client: str) -> Account:
        try:
            with self._try_from(f"tokens of {client}"):
                return tokens.authenticate(self._lab, secret)
        except NotRecognised as refusal:
            raise LoginNeeded(str(refusal)) from None
