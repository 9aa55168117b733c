"""The nodes of a trace. Each node is a record, with the records that it depends on."""

from collections.abc import Iterable
from typing import Any, NotRequired

from typing_extensions import TypedDict

from daq.lab.findings import FindingView
from db.rows import Row


class TraceNode(TypedDict):
    """One record in a trace.

    `record` has all columns except secrets and the content of files, with any data corrections
    applied. A conversion or a report also has the `findings` that affect it.
    """

    table: str
    summary: str
    record: dict[str, Any]
    rests_on: list["TraceNode"]
    findings: NotRequired[list[FindingView]]


def make_node(row: Row, summary: str, children: Iterable[TraceNode | None] = ()) -> TraceNode:
    """Return the node for a row. A child that is None is omitted."""
    columns = {
        column.name: getattr(row, column.name)
        for column in row.table.columns
        if not column.info.get("secret") and column.name != "content"
    }
    dependencies = list(filter(None, children))
    return {
        "table": row.table.name,
        "summary": summary,
        "record": columns,
        "rests_on": dependencies,
    }


def make_attributed_node(
    row: Row, summary: str, children: Iterable[TraceNode | None] = ()
) -> TraceNode:
    """Return a node whose summary also states who recorded the row, and when."""
    return make_node(
        row, f"{summary} ({row.operator}, {row.recorded_at:%Y-%m-%d %H:%M:%S} UTC)", children
    )
