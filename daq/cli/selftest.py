"""`selftest`."""

import platform
import sqlite3
from datetime import UTC, datetime

import click

from daq import __version__
from daq.audit.selftest import run_checks
from daq.cli.command import NEGATIVE_VERDICT, Call, with_call
from daq.cli.display import print_table
from db.checkpoints import has_wal_reset_bug

_WORKAROUND_NEEDED = (
    "This SQLite version has the WAL-reset bug and needs a workaround. "
    "pycnolab applies the workaround; no action is required."
)
_WORKAROUND_NOT_NEEDED = "This SQLite version does not need the workaround for the WAL-reset bug."


@click.command()
@with_call
def selftest(call: Call) -> None:
    """Check this installation against the standards, and print a dated report to file.

    Run it before first use and after each upgrade (ISO/IEC 17025, 7.11). It needs no lab.
    """
    checks = run_checks()
    failed = sum(not check.passed for check in checks)
    facts = {
        "date": datetime.now(UTC).astimezone().isoformat(timespec="seconds"),
        "operator": call.operator,
        "software": __version__,
        "python": platform.python_version(),
        "sqlite": sqlite3.sqlite_version,
        "system": platform.platform(),
    }
    needs_workaround = has_wal_reset_bug(sqlite3.sqlite_version_info)

    def for_people() -> None:
        click.secho("pycnolab self-test", bold=True)
        for name, fact in facts.items():
            click.echo(f"{name.capitalize():10}{fact}")
        click.echo(f"\n{_WORKAROUND_NEEDED if needs_workaround else _WORKAROUND_NOT_NEEDED}\n")
        print_table(
            ("Subject", "Quantity", ">Expected", ">Found", "Result"),
            ((*vars(check).values(), "pass" if check.passed else "FAIL") for check in checks),
        )
        verdict = (
            f"{failed} of {len(checks)} checks failed. Do not use this copy; install it again."
            if failed
            else f"All {len(checks)} checks passed."
        )
        click.secho(f"\n{verdict}", fg="red" if failed else "green", bold=True)

    rows = [vars(check) | {"passed": check.passed} for check in checks]
    workaround = {"sqlite_needs_wal_workaround": needs_workaround}
    call.answer({"ok": not failed, **facts, **workaround, "checks": rows}, for_people)
    if failed:
        click.get_current_context().exit(NEGATIVE_VERDICT)
