"""Ask for confirmation of an action that is allowed, but is probably a mistake."""

from collections.abc import Sequence

import click

from daq.cli.command import Invocation, print_warning


def confirm_warnings(call: Invocation, warnings: Sequence[str], question: str) -> None:
    """Print the warnings, and end the command if a person declines. A script is not asked."""
    for warning in warnings:
        print_warning(warning)
    if warnings and call.interactive and not click.confirm(question):
        click.echo("Nothing was changed.")
        click.get_current_context().exit()
