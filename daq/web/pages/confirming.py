"""The page that describes a change in words and asks for confirmation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from starlette.responses import Response

from daq.audit.impact import Change, Changed
from daq.web.request_context import RequestContext


@dataclass(frozen=True)
class Confirmation:
    button: str  # also the page's title
    cancel: str  # an address
    describe: Callable[[], Sequence[str]]  # no sentences: no confirmation is needed
    may_validate: bool = False  # if a test certificate is affected, a reviewer must confirm


def submit_confirmed(
    context: RequestContext,
    change: Change,
    confirmation: Confirmation,
    then: Callable[[], str],
    form_page: Callable[[], Response],
) -> Response:
    """Show the confirmation page for a valid change, or make the change once it is confirmed."""
    would: Changed | None = None
    sentences: Sequence[str] = ()
    with context.catching():
        sentences = confirmation.describe()
        would = context.change(change, "", dry_run=True, reviewed=False)
    reviewed = bool(confirmation.may_validate and would and would["certificates"])

    def confirmation_page() -> Response:
        sent = {
            key: value for key, value in context.typed.items() if key not in ("once", "password")
        }
        return context.page(
            "confirm_change.html",
            confirmation=confirmation,
            sentences=sentences,
            would=would,
            hidden=sent | {"confirmed": "yes"},
            reviewed=reviewed,
        )

    def act() -> str:
        context.change(change, context["password"], dry_run=False, reviewed=reviewed)
        return then()

    if would and sentences and not context["confirmed"]:
        return confirmation_page()
    # The dry run of a form that is sent twice fails, and `submit` repeats the first redirect.
    return context.submit(act, confirmation_page if would and sentences else form_page)
