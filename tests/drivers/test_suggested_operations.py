"""`db` and `drivers` cannot import `Operation`, so their errors name an operation as text."""

import ast
from pathlib import Path

from daq.messages import Operation

ROOT = Path(__file__).parents[2]


def operation_names_in(path):
    """Yield every string that a module passes or assigns as `operation`."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        match node:
            case ast.keyword(arg="operation") | ast.Assign(targets=[ast.Name(id="operation")]):
                for part in ast.walk(node.value):
                    if isinstance(part, ast.Constant) and isinstance(part.value, str):
                        yield part.value


def test_every_suggested_operation_exists():
    names = {
        name
        for package in ("db", "drivers")
        for path in (ROOT / package).rglob("*.py")
        for name in operation_names_in(path)
    }
    assert {"verify-lab", "list-ports", "test-instrument"} <= names <= set(Operation)
