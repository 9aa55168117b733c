"""Decide where a page shows the error of a submitted form."""

from collections.abc import Mapping

from daq.lab.errors import Failure
from daq.messages import Message

_INPUT_ERROR_CODES = ("refused", "not-found")


class FormErrors:
    """The error messages of one page. Each message is shown once, close to its cause.

    A field takes its own message. The form then takes the messages that no field took, and the top
    of the page takes the messages that no form took.
    """

    def __init__(self, failure: Failure | None, submitted: Mapping[str, str]) -> None:
        self._by_field = _messages_by_field(failure, submitted) if failure else {}
        messages = self._by_field.values() or ([failure.message] if failure else [])
        self._not_shown = list(dict.fromkeys(messages))

    def take_for_field(self, name: str) -> str | None:
        """Return the message about a field, unless another field already shows that message."""
        message = self._by_field.get(name)
        if message not in self._not_shown:
            return None
        self._not_shown.remove(message)
        return message

    def take_remaining(self) -> list[str]:
        """Return the messages that have not been shown yet."""
        remaining, self._not_shown = self._not_shown, []
        return remaining


def _messages_by_field(failure: Failure, submitted: Mapping[str, str]) -> Mapping[str, str]:
    """Return the fields that the error names, or else the fields whose values the error quotes."""
    if failure.field_messages or failure.code not in _INPUT_ERROR_CODES:
        return failure.field_messages
    quoted = {str(value) for value in Message(failure.message).parameters.values()}
    return {
        name: failure.message
        for name, value in submitted.items()
        if value and not quoted.isdisjoint({value, value.strip() or value})
    }
