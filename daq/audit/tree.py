"""A trace: a record, and under it the records that it rests on."""

from collections.abc import Iterable
from typing import Any, NotRequired

from typing_extensions import TypedDict

from daq.lab.findings import FindingView
from db.rows import Row


class Node(TypedDict):
    """`record` has all its columns, but for secrets and the content of files. Those that
    were corrected are as they are now. A conversion has the `findings` that cast doubt on it.
    """

    table: str
    summary: str
    record: dict[str, Any]
    rests_on: list["Node"]
    findings: NotRequired[list[FindingView]]


def node(row: Row, summary: str, below: Iterable[Node | None] = ()) -> Node:
    shown = {
        column.name: getattr(row, column.name)
        for column in row.table.columns
        if not column.info.get("secret") and column.name != "content"
    }
    rests_on = list(filter(None, below))
    return {"table": row.table.name, "summary": summary, "record": shown, "rests_on": rests_on}


def signed(row: Row, summary: str, below: Iterable[Node | None] = ()) -> Node:
    """The same, with who recorded it and when."""
    return node(row, f"{summary} ({row.operator}, {row.recorded_at:%Y-%m-%d %H:%M:%S} UTC)", below)
