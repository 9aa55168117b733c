"""The type of a to-do item, and the functions that make one."""

from datetime import date
from typing import Annotated, NotRequired

from pydantic import WithJsonSchema
from typing_extensions import TypedDict

from daq.messages import Action, Message, Operation, suggest


class TodoItem(TypedDict):
    """A to-do item about a run, a sample, a certificate, an item of equipment or a chart.

    `since` is the date from which the item has been waiting, or on which it is due.
    """

    about: str
    name: str | None
    text: str
    command: Annotated[Action, WithJsonSchema({"type": "string"})]  # JSON holds it as a command
    since: NotRequired[date | None]
    urgent: NotRequired[bool]  # the item affects issued documents, or blocks work


def item_with_message(about: str, name: str | None, message: str, action: Action) -> TodoItem:
    """Return an item with a finished message and its action."""
    return {"about": about, "name": name, "text": message, "command": action}


def item_from_template(
    about: str, name: str, template: str, operation: Operation, **parameters: object
) -> TodoItem:
    """Return an item whose action has `name` as its subject. The template may use `name` too."""
    message = Message(template, None, name=name, **parameters)
    return item_with_message(about, name, message, suggest(operation, name))
