"""One request, from someone whose role allows it."""

import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from hashlib import sha256
from pathlib import PureWindowsPath
from typing import Annotated, Any, TypeVar

from fastapi import Depends
from starlette.datastructures import UploadFile
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from daq.accounts.accounts import Account, Credentials, Role
from daq.audit.impact import Change, Changed, carry_out, reaches_far
from daq.lab import live, text
from daq.lab.errors import EXPECTED_ERRORS, Failure, NotAllowed, Refused
from daq.lab.folder import Lab
from daq.lab.requests import RequestModel
from daq.lims import outbox
from daq.runs.scanned_text import reasons_in, reject_sample_ids
from daq.spreadsheets.source import Upload
from daq.web import links
from daq.web.app_state import AppState, has_token, site_of
from daq.web.failures import status_of
from daq.web.rendering import render

T = TypeVar("T")
R = TypeVar("R", bound=RequestModel)

PAGE_ROWS = 25


@dataclass
class RequestContext:
    request: Request
    site: AppState
    account: Account | None
    lab: Lab  # with whoever is asking as its operator
    typed: dict[str, str] = field(default_factory=dict)  # the form that was sent, or the query
    upload: Upload | None = None
    failure: Failure | None = None

    def __getitem__(self, name: str) -> str:
        return self.typed.get(name, "")

    def given(self, name: str) -> str | None:
        return self[name].strip() or None

    def form(self, model: type[R], /, **values: Any) -> R:
        """Build a request from the form's fields of the same names, and from other values.

        An empty field counts as not given, unless the model requires it.
        """
        entered = {
            name: self[name] if field.is_required() else self.given(name)
            for name, field in model.model_fields.items()
        }
        return model.parse(**entered | values)

    def number(self, name: str, what: str) -> Decimal | None:
        return text.number(self[name], what) if self.given(name) else None

    def day(self, name: str, what: str) -> date | None:
        return text.day(self[name], what) if self.given(name) else None

    def whole(self, name: str, what: str) -> int:
        typed = self[name].strip()
        if not re.fullmatch("[0-9]{1,9}", typed):
            raise Refused("{what} must be a whole number, not {typed!r}.", what=what, typed=typed)
        return int(typed)

    def paged(self, fetch: Callable[..., list[T]]) -> tuple[list[T], dict[str, str | None]]:
        """The rows of the page asked for, and the addresses of the pages on either side."""
        number = max(self.whole("page", "The page"), 1) if self.given("page") else 1
        rows = fetch(limit=PAGE_ROWS + 1, offset=(number - 1) * PAGE_ROWS)

        def address(page: int) -> str:
            return links.to(self.request.scope["path"], **(self.typed | {"page": str(page)}))

        return rows[:PAGE_ROWS], {
            "previous": address(number - 1) if number > 1 else None,
            "next": address(number + 1) if len(rows) > PAGE_ROWS else None,
        }

    def reviewer(self, password: str) -> Credentials | None:
        """Who signs. Being logged in is not enough: the password is asked for at that moment."""
        return Credentials(self.account.name, password) if self.account else None

    def signing(self) -> AbstractContextManager[None]:
        return self.site.logins.password_try(self.account.name) if self.account else nullcontext()

    def change(self, change: Change, password: str, *, dry_run: bool, reviewed: bool) -> Changed:
        with self.signing() if reviewed and not dry_run else nullcontext():
            by = self.reviewer(password)
            return carry_out(self.lab, change, dry_run=dry_run, reviewed=reviewed, by=by)

    def submit_change(
        self,
        change: Change,
        then: Callable[[], str],
        form_page: Callable[[], Response],
        *,
        reviewed: bool = False,
    ) -> Response:
        """As `submit`, but what reaches far, or needs a reviewer, is first shown on a page."""
        would = None
        with self.catching():
            self._reject_scanned_reasons()
            would = self.change(change, "", dry_run=True, reviewed=reviewed)

        def confirmation() -> Response:
            again = {k: v for k, v in self.typed.items() if k not in ("once", "password")}
            hidden = again | {"confirmed": "yes"}
            return self.page("confirm.html", would=would, hidden=hidden, reviewed=reviewed)

        def act() -> str:
            self.change(change, self["password"], dry_run=False, reviewed=reviewed)
            return then()

        if would and (reviewed or reaches_far(would)) and not self["confirmed"]:
            return confirmation()
        # Sent a second time, its dry run is refused, and `submit` leads where the first led.
        return self.submit(act, confirmation if would and self["confirmed"] else form_page)

    def page(self, template: str, /, **values: Any) -> Response:
        """After a refusal, the form that was sent shows it, and all that was typed.

        But a form whose values were `seen` before another change shows the new ones.
        """
        if self.failure and self.failure.code == "conflict" and self["seen"]:
            self.typed = {key: self[key] for key in ("name", "part") if key in self.typed}
        return render(
            self.request,
            template,
            status_of(self.failure) if self.failure else 200,
            failure=self.failure,
            sent_to=self.request.scope["path"],
            typed=self.typed,
            settings_trouble=self.site.station.trouble,
            paused_writes=None if self.lab.store.read_only else live.why_paused(self.lab),
            lims_trouble=outbox.trouble_of(self.lab),
            **values,
        )

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Keep a refusal for the page to show."""
        try:
            yield
        except (*EXPECTED_ERRORS, OSError) as error:
            self.failure = Failure.of(error)

    def submit(self, act: Callable[[], str], form_page: Callable[[], Response]) -> Response:
        """Act on a form, once, and go to the address that `act` gives; or show the form again."""
        # A form that the Back button has brought up, and that was then changed, is a new one.
        sent = repr((self.lab.operator, self.request.scope["path"], self.typed))
        key = sha256(sent.encode()).hexdigest() if self["once"] else secrets.token_hex()
        with self.catching():
            self._reject_scanned_reasons()
            return RedirectResponse(self.site.once(key, act), 303)
        return form_page()

    def _reject_scanned_reasons(self) -> None:
        if reasons := reasons_in(self.typed):
            with self.lab.reading() as records:
                reject_sample_ids(records, reasons)


@dataclass(frozen=True)
class Needs:
    role: Role
    in_person: bool = False  # a program's token will not do

    async def __call__(self, request: Request) -> RequestContext:
        site, account = site_of(request), request.state.account
        if account:
            account.require(self.role)
            if self.in_person and has_token(request):
                raise NotAllowed("A token cannot do this. Log in.")
        lab = site.station.lab.used_by(account.name) if account else site.station.lab
        context = RequestContext(request, site, account, lab, dict(request.query_params))
        if request.method == "POST" and not request.scope["path"].startswith("/api/"):
            async with request.form() as form:
                for name, value in form.items():
                    if not isinstance(value, UploadFile):
                        context.typed[name] = value
                    elif value.filename:
                        context.upload = await upload_of(value)
        return context


async def upload_of(sent: UploadFile) -> Upload:
    name = PureWindowsPath(sent.filename or "").name  # either slash ends a folder
    return Upload(text.name(name, "The file's name"), await sent.read())


Anyone = Annotated[
    RequestContext, Depends(Needs(Role.ANALYST))
]  # on the paths that the guard leaves open
Analyst = Annotated[RequestContext, Depends(Needs(Role.ANALYST))]
Reviewer = Annotated[RequestContext, Depends(Needs(Role.REVIEWER))]
Administrator = Annotated[RequestContext, Depends(Needs(Role.ADMINISTRATOR))]
InCharge = Annotated[RequestContext, Depends(Needs(Role.ADMINISTRATOR, in_person=True))]
