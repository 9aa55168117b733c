"""The page that describes a change in words and asks for confirmation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from starlette.responses import Response

from daq.audit.impact import Change, ChangeResult
from daq.web.request_context import RequestContext


@dataclass(frozen=True)
class Confirmation:
    """The content of a confirmation page."""

    button: str  # also the page's title
    saved: str  # shown after the change
    cancel: str  # the address of the Cancel link
    describe: Callable[[], Sequence[str]]  # if it returns no sentences, the page is skipped
    may_validate: bool = False  # if a test certificate is affected, a reviewer must confirm


def submit_confirmed(
    context: RequestContext,
    change: Change,
    confirmation: Confirmation,
    then: Callable[[], str],
    form_page: Callable[[], Response],
) -> Response:
    """Show the confirmation page for a valid change, or make the change once it is confirmed."""
    predicted: ChangeResult | None = None
    sentences: Sequence[str] = ()
    with context.catching():
        sentences = confirmation.describe()
        predicted = context.change(change, "", dry_run=True, reviewed=False)
    reviewed = bool(confirmation.may_validate and predicted and predicted["certificates"])

    def confirmation_page() -> Response:
        fields = {
            key: value for key, value in context.fields.items() if key not in ("once", "password")
        }
        return context.page(
            "confirm.html",
            button=confirmation.button,
            cancel=confirmation.cancel,
            sentences=sentences,
            affected=predicted,
            hidden=fields | {"confirmed": "yes"},
            reviewed=reviewed,
        )

    def apply() -> str:
        context.change(change, context["password"], dry_run=False, reviewed=reviewed)
        return then()

    if predicted and sentences and not context["confirmed"]:
        return confirmation_page()
    # The dry run of a form that is sent twice fails, and `submit` repeats the first redirect.
    error_page = confirmation_page if predicted and sentences else form_page
    return context.submit(apply, error_page, confirmation.saved)
