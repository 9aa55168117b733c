"""A trace: a record, and under it the records that it rests on."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Table

from db.records import Record


@dataclass(frozen=True)
class Node:
    table: str
    summary: str
    record: dict[str, Any]
    rests_on: tuple["Node", ...]

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"rests_on": [node.as_json() for node in self.rests_on]}


def node(table: Table, record: Record, summary: str, below: Iterable[Node | None] = ()) -> Node:
    """A record with all its columns, but for secrets and the content of files."""
    shown = {
        column.name: getattr(record, column.name)
        for column in table.columns
        if not column.info.get("secret") and column.name != "content"
    }
    return Node(table.name, summary, shown, tuple(filter(None, below)))


def signed(record: Record) -> str:
    return f"{record.operator}, {record.recorded_at:%Y-%m-%d %H:%M:%S} UTC"
