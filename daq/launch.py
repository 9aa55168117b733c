"""The `pycnolab` command's entry point.

It is installed under a name of its own, because `daq`, `db` and `drivers` are common names and
another package may have taken one. So it must import none of them before it has looked.
"""

import sys
from importlib.util import find_spec
from pathlib import Path


def _is_ours(package: str) -> tuple[bool, str | None]:
    spec = find_spec(package)
    origin = spec.origin if spec else None
    return origin is not None and b"pycnolab" in Path(origin).read_bytes(), origin


def launch() -> None:
    for package in ("daq", "db", "drivers"):
        ours, origin = _is_ours(package)
        if not ours:
            print(
                f"Error: another package named '{package}' ({origin}) hides pycnolab's own. "
                "Install pycnolab in an environment of its own, with `uv tool install` or `pipx "
                "install`, and check PYTHONPATH.",
                file=sys.stderr,
            )
            sys.exit(2)

    from daq.cli.main import main

    sys.exit(main())
