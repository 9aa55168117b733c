"""Read passwords from a prompt, the environment or standard input.

A password is never a flag, because other users of the computer can see a command's flags.
"""

import os
import sys

import click

from daq.accounts.accounts import Credentials, has_accounts
from daq.cli.command import Invocation
from daq.lab.errors import NotAllowed, Refused
from daq.lab.folder import Lab


def operator_credentials(call: Invocation) -> Credentials:
    """Read the operator's password, or raise NotAllowed if none is available."""
    password = _read_password(
        call, "PYCNOLAB_PASSWORD", f"Password of {call.operator}", confirm=False
    )
    if not password:
        raise NotAllowed(
            "This command needs the password of {operator}. Set PYCNOLAB_PASSWORD, or send the "
            "password on standard input. To act as another user, use --operator NAME.",
            operator=call.operator,
        )
    return Credentials(call.operator, password)


def credentials_if_needed(call: Invocation, lab: Lab) -> Credentials | None:
    """Read the operator's password if the laboratory has accounts. Otherwise return None."""
    with lab.reading() as records:
        needed = has_accounts(records)
    return operator_credentials(call) if needed else None


def read_new_password(call: Invocation, name: str) -> str:
    """Read a new password for an account. A prompt asks for the password twice."""
    password = _read_password(
        call, "PYCNOLAB_NEW_PASSWORD", f"New password for {name}", confirm=True
    )
    if not password:
        raise Refused(
            "This command needs a new password for {name}. Set PYCNOLAB_NEW_PASSWORD, or send "
            "the password as the last line of standard input.",
            name=name,
        )
    return password


def _read_password(call: Invocation, variable: str, question: str, *, confirm: bool) -> str:
    if password := os.environ.get(variable):
        return password
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    if call.as_json:
        return ""
    return str(click.prompt(question, hide_input=True, confirmation_prompt=confirm, err=True))
