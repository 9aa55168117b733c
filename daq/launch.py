"""The entry point of the `pycnolab` command.

It is installed under its own top-level name, because `daq`, `db` and `drivers` are common names
that another package may use. It must not import them before it has checked their origin.
"""

import sys
from importlib.util import find_spec
from pathlib import Path


def _locate_package(package: str) -> tuple[bool, str | None]:
    """Return whether a top-level package belongs to pycnolab, and the package's file."""
    spec = find_spec(package)
    origin = spec.origin if spec else None
    return origin is not None and b"pycnolab" in Path(origin).read_bytes(), origin


def launch() -> None:
    """Check that no other package hides pycnolab's packages, then run the command line."""
    for package in ("daq", "db", "drivers"):
        is_pycnolab, origin = _locate_package(package)
        if not is_pycnolab:
            print(
                f"Error: another package named '{package}' ({origin}) hides the pycnolab package "
                "of the same name. Install pycnolab in its own environment, with `uv tool "
                "install` or `pipx install`, and check PYTHONPATH.",
                file=sys.stderr,
            )
            sys.exit(2)

    from daq.cli.main import run_and_exit

    run_and_exit()
