"""Passwords: asked for in a terminal, or taken from the environment or standard input.

Never from a flag, which other users of the computer can see.
"""

import os
import sys

import click

from daq.accounts.accounts import Credentials, has_accounts
from daq.cli.command import Call
from daq.lab.errors import NotAllowed, Refused
from daq.lab.folder import Lab


def credentials(call: Call) -> Credentials:
    """The operator's own."""
    password = _password(call, "PYCNOLAB_PASSWORD", f"Password of {call.operator}", twice=False)
    if not password:
        raise NotAllowed(
            "This needs the password of {operator}. Set PYCNOLAB_PASSWORD, or give it on "
            "standard input. To act as someone else, give --operator NAME.",
            operator=call.operator,
        )
    return Credentials(call.operator, password)


def credentials_if_needed(call: Call, lab: Lab) -> Credentials | None:
    with lab.reading() as records:
        needed = has_accounts(records)
    return credentials(call) if needed else None


def new_password(call: Call, name: str) -> str:
    password = _password(call, "PYCNOLAB_NEW_PASSWORD", f"New password for {name}", twice=True)
    if not password:
        raise Refused(
            "This needs a new password for {name}. Set PYCNOLAB_NEW_PASSWORD, or give it as the "
            "last line of standard input.",
            name=name,
        )
    return password


def _password(call: Call, variable: str, question: str, *, twice: bool) -> str:
    if password := os.environ.get(variable):
        return password
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    if call.as_json:
        return ""
    return str(click.prompt(question, hide_input=True, confirmation_prompt=twice, err=True))
