"""The `selftest` command."""

import platform
import sqlite3
from datetime import UTC, datetime

import click

from daq import __version__
from daq.audit.selftest import describe_wal_workaround, needs_wal_workaround, run_checks
from daq.cli.command import NEGATIVE_VERDICT, Invocation, with_invocation
from daq.cli.display import print_table


@click.command()
@with_invocation
def selftest(call: Invocation) -> None:
    """Check this installation against the standards, and print a dated report.

    Run the self-test before first use and after each upgrade (ISO/IEC 17025, 7.11), and keep the
    report. No lab folder is needed.
    """
    checks = run_checks()
    failed = sum(not check.passed for check in checks)
    environment = {
        "date": datetime.now(UTC).astimezone().isoformat(timespec="seconds"),
        "operator": call.operator,
        "software": __version__,
        "python": platform.python_version(),
        "sqlite": sqlite3.sqlite_version,
        "system": platform.platform(),
    }

    def print_text() -> None:
        click.secho("pycnolab self-test", bold=True)
        for name, value in environment.items():
            click.echo(f"{name.capitalize():10}{value}")
        click.echo(f"\n{describe_wal_workaround()}\n")
        print_table(
            ("Subject", "Quantity", ">Expected", ">Found", "Result"),
            ((*vars(check).values(), "pass" if check.passed else "FAIL") for check in checks),
        )
        summary = (
            f"{failed} of {len(checks)} checks failed. Do not use this installation. "
            "Install pycnolab again."
            if failed
            else f"All {len(checks)} checks passed."
        )
        click.secho(f"\n{summary}", fg="red" if failed else "green", bold=True)

    rows = [vars(check) | {"passed": check.passed} for check in checks]
    workaround = {"sqlite_needs_wal_workaround": needs_wal_workaround()}
    call.output({"ok": not failed, **environment, **workaround, "checks": rows}, print_text)
    if failed:
        click.get_current_context().exit(NEGATIVE_VERDICT)
