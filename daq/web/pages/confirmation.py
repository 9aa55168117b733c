"""The page that describes a change in words and asks for confirmation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from starlette.responses import Response

from daq.audit.impact import ChangeResult, needs_preview
from daq.documents.certificates.status_changes import Change
from daq.web.request_context import RequestContext


@dataclass(frozen=True)
class Confirmation:
    """The content of a confirmation page."""

    button: str  # also the page's title
    saved: str  # shown after the change
    cancel: str  # the address of the Cancel link
    describe: Callable[[], Sequence[str]]  # with no sentences and no wide effect, no page is shown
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
        predicted = context.change(change, "", dry_run=True, reviewed=confirmation.may_validate)
    reviewed = bool(confirmation.may_validate and predicted and predicted["certificates"])

    is_shown = bool(predicted and (sentences or needs_preview(predicted)))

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
        context.store_change(change, reviewed=reviewed)
        return then()

    if is_shown and not context["confirmed"]:
        return confirmation_page()
    # The dry run of a form that is sent twice fails, and `submit` repeats the first redirect.
    error_page = confirmation_page if is_shown else form_page
    return context.submit(apply, error_page, confirmation.saved)
