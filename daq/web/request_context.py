"""The context of one request, and the dependencies that require a role."""

import re
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from hashlib import sha256
from pathlib import PureWindowsPath
from typing import Annotated, Any, TypeVar
from urllib.parse import urlsplit

from fastapi import Depends
from starlette.datastructures import UploadFile
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Match

from daq.accounts.accounts import Account, Credentials, Role
from daq.accounts.failed_logins import InvalidCredentials
from daq.audit.impact import ChangeResult, apply_change, needs_preview, store_change
from daq.documents.certificates.status_changes import Change
from daq.lab import live, text
from daq.lab.errors import EXPECTED_ERRORS, Failure, NotAllowed, Refused
from daq.lab.folder import Lab
from daq.lab.requests import RequestModel
from daq.lims import outbox
from daq.runs.scanned_text import reasons_in, reject_sample_ids
from daq.spreadsheets.source import Upload
from daq.web import links
from daq.web.app_state import AppState, app_state_of, has_token
from daq.web.error_responses import status_of
from daq.web.rendering import render

T = TypeVar("T")
R = TypeVar("R", bound=RequestModel)

PAGE_ROWS = 25
MAX_FORM_FIELDS = 4000  # the cargo form has about 35 fields for each gauging
_CONFIRMATION_S = 60


@dataclass(frozen=True)
class ConfirmationPage:
    """The content of the page on which a user confirms a change."""

    button: str = "Confirm change"  # also the page's title
    cancel: str | None = None  # the address of the Cancel link. By default, the form's page
    describe: Callable[[], Sequence[str]] = tuple  # any sentence makes the page appear
    may_validate: bool = False  # if a test certificate is affected, a reviewer must confirm


@dataclass
class RequestContext:
    """The user, the lab and the submitted fields of one request. `context[name]` is a field."""

    request: Request
    app_state: AppState
    account: Account | None
    lab: Lab  # its operator is the user who sent the request
    fields: dict[str, str] = field(default_factory=dict)  # the query parameters and form fields
    upload: Upload | None = None
    uploads: dict[str, Upload] = field(default_factory=dict)  # of a form with several files
    failure: Failure | None = None

    def __getitem__(self, name: str) -> str:
        return self.fields.get(name, "")

    def optional(self, name: str) -> str | None:
        """Return a field without surrounding spaces, or None if it is empty."""
        return self[name].strip() or None

    def form(self, model: type[R], /, **values: Any) -> R:
        """Build a request from the form's fields of the same names, and from other values.

        An empty field counts as not given, unless the model requires it.
        """
        entered = {
            name: self[name] if field.is_required() else self.optional(name)
            for name, field in model.model_fields.items()
        }
        return model.parse(**entered | values)

    def number(self, name: str, what: str) -> Decimal | None:
        """Parse a field as a decimal, or return None if it is empty. `what` names it in errors."""
        return text.parse_number(self[name], what) if self.optional(name) else None

    def date_field(self, name: str, what: str) -> date | None:
        """Parse a field as a date, or return None if it is empty. `what` names it in errors."""
        return text.parse_date(self[name], what) if self.optional(name) else None

    def integer(self, name: str, what: str) -> int:
        """Parse a required field as a non-negative integer. `what` names it in errors."""
        typed = self[name].strip()
        if not re.fullmatch("[0-9]{1,9}", typed):
            raise Refused("{what} must be a whole number, not {typed!r}.", what=what, typed=typed)
        return int(typed)

    def paged(self, fetch: Callable[..., list[T]]) -> tuple[list[T], dict[str, str | None]]:
        """Return the rows of the requested page, and the addresses of the adjacent pages."""
        number = max(self.integer("page", "The page number"), 1) if self.optional("page") else 1
        rows = fetch(limit=PAGE_ROWS + 1, offset=(number - 1) * PAGE_ROWS)

        def address(page: int) -> str:
            return links.to(self.request.scope["path"], **(self.fields | {"page": str(page)}))

        return rows[:PAGE_ROWS], {
            "previous": address(number - 1) if number > 1 else None,
            "next": address(number + 1) if len(rows) > PAGE_ROWS else None,
        }

    def justifications(self) -> dict[str, str]:
        """Return the fields that are named `answer-CODE`, by the code of their warning."""
        return {
            key.removeprefix("answer-"): justification
            for key, justification in self.fields.items()
            if key.startswith("answer-")
        }

    def reviewer(self, password: str) -> Credentials | None:
        """Return the credentials for signing, which needs the password even after a login."""
        return Credentials(self.account.name, password) if self.account else None

    @contextmanager
    def signing(self) -> Iterator[None]:
        """Throttle failed passwords during signing.

        On a form, the username comes from the login, so the error names only the password.
        """
        logins = self.app_state.logins
        try:
            with logins.password_attempt(self.account.name) if self.account else nullcontext():
                yield
        except InvalidCredentials:
            if self["password"] and not self.request.scope["path"].startswith("/api/"):
                raise InvalidCredentials("Your password is wrong.") from None
            raise

    def change(
        self, change: Change, password: str, *, dry_run: bool, reviewed: bool
    ) -> ChangeResult:
        """Apply or preview a change to the records, authorised by a password if `reviewed`."""
        with self.signing() if reviewed and not dry_run else nullcontext():
            by = self.reviewer(password)
            return apply_change(self.lab, change, dry_run=dry_run, reviewed=reviewed, by=by)

    def store_change(self, change: Change, *, reviewed: bool) -> None:
        """Store a change from a form, whose field `password` authorises it if `reviewed`."""
        with self.signing() if reviewed else nullcontext():
            store_change(self.lab, change, reviewed=reviewed, by=self.reviewer(self["password"]))

    def submit_change(
        self,
        change: Change,
        then: Callable[[], str],
        form_page: Callable[[], Response],
        saved: str | Callable[[], str],
        *,
        reviewed: bool = False,
        confirmation: ConfirmationPage | None = None,
    ) -> Response:
        """Submit a change to the records, after a confirmation page if one is needed.

        The page is needed if the change affects many records, needs a reviewer, or is described.
        """
        content, preview = confirmation or ConfirmationPage(), None
        sentences: Sequence[str] = ()
        with self.catching():
            self._reject_scanned_reasons()
            sentences = content.describe()
            preview = self.change(
                change, "", dry_run=True, reviewed=reviewed or content.may_validate
            )
        reviewed |= bool(content.may_validate and preview and preview["certificates"])
        is_shown = bool(preview and (reviewed or sentences or needs_preview(preview)))

        def confirmation_page() -> Response:
            fields = {
                name: value
                for name, value in self.fields.items()
                if name not in ("once", "password")
            }
            return self.page(
                "confirm.html",
                button=content.button,
                cancel=content.cancel or self.referring_page(),
                sentences=sentences,
                affected=preview,
                hidden=fields | {"confirmed": "yes"},
                reviewed=reviewed,
            )

        def store() -> str:
            self.store_change(change, reviewed=reviewed)
            return then()

        if is_shown and not self["confirmed"]:
            return confirmation_page()
        # On a repeated submission the dry run fails, and `submit` repeats the first redirect.
        return self.submit(store, confirmation_page if is_shown else form_page, saved)

    def referring_page(self) -> str:
        """Return the address of the page that sent the form, or else of the Bench page."""
        referrer = urlsplit(self.request.headers.get("referer", ""))
        address = f"{referrer.path}?{referrer.query}".rstrip("?")
        is_page = any(
            route.matches({**self.request.scope, "method": "GET", "path": referrer.path})[0]
            is Match.FULL
            for route in self.request.app.routes
        )
        return address if is_page and not address.startswith("//") else "/"

    def page(self, template: str, /, **values: Any) -> Response:
        """Render a page. After an error, the submitted form shows the error and the entered values.

        If the form's `seen` field shows that the record has changed since, the form shows the new
        values.
        """
        if self.failure and self.failure.code == "conflict" and self["seen"]:
            self.fields = {key: self[key] for key in ("name", "part") if key in self.fields}
        confirmation = self._pending_confirmation()
        response = render(
            self.request,
            template,
            status_of(self.failure) if self.failure else 200,
            failure=self.failure,
            sent_to=self.request.scope["path"],
            typed=self.fields,
            confirmation_text=confirmation,
            settings_problem=self.app_state.instruments.settings_error,
            paused_writes=None if self.lab.store.read_only else live.pause_reason(self.lab),
            lims_problem=outbox.current_problem(self.lab),
            **values,
        )
        if confirmation:
            response.delete_cookie(self._confirmation_cookie)
        return response

    def redirect(self, address: str, confirmation: str | None) -> Response:
        """Redirect to a page, which then shows the confirmation once."""
        response = RedirectResponse(address, 303)
        if confirmation:
            key = secrets.token_urlsafe(12)
            self.app_state.confirmations.get_or_store(key, (urlsplit(address).path, confirmation))
            response.set_cookie(self._confirmation_cookie, key, _CONFIRMATION_S, httponly=True)
        return response

    @property
    def _confirmation_cookie(self) -> str:
        return f"{self.app_state.cookie}-saved"

    def _pending_confirmation(self) -> str | None:
        """Return the confirmation for this page. A script's background request gets none."""
        key = self.request.cookies.get(self._confirmation_cookie, "")
        path, confirmation = self.app_state.confirmations.get(key) or ("", None)
        is_shown = path == self.request.scope["path"] and not (self.failure or self["fresh"])
        return confirmation if is_shown else None

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Catch an expected error, and keep it in `failure` for the page to show."""
        try:
            yield
        except (*EXPECTED_ERRORS, OSError) as error:
            self.failure = Failure.from_error(error)

    def submit(
        self,
        act: Callable[[], str],
        form_page: Callable[[], Response],
        saved: str | Callable[[], str] | None,
    ) -> Response:
        """Call `act` once and redirect to the address that it returns, or show the form's error.

        `saved` confirms the change. It is None only if the next page itself shows the outcome.
        """
        # A form that was reopened with the Back button and then edited counts as a new form.
        submission = repr((self.lab.operator, self.request.scope["path"], self.fields))
        key = sha256(submission.encode()).hexdigest() if self["once"] else secrets.token_hex()
        with self.catching():
            self._reject_scanned_reasons()
            address = self.app_state.idempotency(key, act)
            return self.redirect(address, saved() if callable(saved) else saved)
        return form_page()

    def _reject_scanned_reasons(self) -> None:
        if reasons := reasons_in(self.fields):
            with self.lab.reading() as records:
                reject_sample_ids(records, reasons)


@dataclass(frozen=True)
class RequireRole:
    """A dependency that checks the user's role, and provides the request's context."""

    role: Role
    requires_login: bool = False  # an API token is not accepted

    async def __call__(self, request: Request) -> RequestContext:
        """Return the context, with the fields and the file of a submitted form."""
        state, account = app_state_of(request), request.state.account
        if account:
            account.require(self.role)
            if self.requires_login and has_token(request):
                raise NotAllowed(
                    "This action is not available with an API token. Log in with a password."
                )
        lab = state.instruments.lab.used_by(account.name) if account else state.instruments.lab
        context = RequestContext(request, state, account, lab, dict(request.query_params))
        if request.method == "POST" and not request.scope["path"].startswith("/api/"):
            async with request.form(max_fields=MAX_FORM_FIELDS) as form:
                for name, value in form.items():
                    if not isinstance(value, UploadFile):
                        context.fields[name] = value
                    elif value.filename:
                        context.upload = context.uploads[name] = await read_upload(value)
        return context


async def read_upload(file: UploadFile) -> Upload:
    """Read an uploaded file into memory, and validate its name."""
    name = PureWindowsPath(file.filename or "").name  # treats both / and \ as separators
    return Upload(text.parse_name(name, "The file name"), await file.read())


# For the public paths, where the security middleware sets no account.
Anyone = Annotated[RequestContext, Depends(RequireRole(Role.ANALYST))]
Analyst = Annotated[RequestContext, Depends(RequireRole(Role.ANALYST))]
Reviewer = Annotated[RequestContext, Depends(RequireRole(Role.REVIEWER))]
Administrator = Annotated[RequestContext, Depends(RequireRole(Role.ADMINISTRATOR))]
LoggedInAdministrator = Annotated[
    RequestContext, Depends(RequireRole(Role.ADMINISTRATOR, requires_login=True))
]
