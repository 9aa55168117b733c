"""`account`: people, their roles and API tokens."""

from dataclasses import replace

import click

from daq.accounts import accounts, tokens
from daq.accounts.accounts import Account, Credentials, Person, Role
from daq.cli.command import Call, with_call
from daq.cli.credentials import credentials, new_password
from daq.cli.display import print_table
from daq.lab.errors import NotAllowed

_ROLE = click.Choice([role.value for role in Role])
_full_name = click.option("--full-name", help="As certificates give it, such as 'Sue Wong'.")
_title = click.option("--title", help="As certificates give it, such as 'Quality Manager'.")


@click.group()
def account() -> None:
    """People, their roles and API tokens.

    A change needs the password of the administrator named by --operator. Where nobody can be
    asked, passwords come from PYCNOLAB_PASSWORD and PYCNOLAB_NEW_PASSWORD, or from the lines of
    standard input, in that order.
    """


def _actor(call: Call) -> Credentials:
    """The login name is the usual operator, and it may well have no account."""
    with call.lab().reading() as records:
        everyone = accounts.listed(records)
    if everyone and not any(accounts.same_person(call.operator, each.name) for each in everyone):
        admins = [each.name for each in everyone if each.may(Role.ADMINISTRATOR)]
        raise NotAllowed(
            f"You are working as {call.operator}, who has no account. Give --operator NAME, with "
            f"your own account or an administrator's ({', '.join(admins)})."
        )
    return credentials(call)


def _tell(call: Call, changed: Account, words: str) -> None:
    call.answer(changed.as_json(), f"{changed.name} {words}")


@account.command()
@click.argument("name")
@click.option("--role", type=_ROLE, help="Default: analyst; the first is an administrator.")
@_full_name
@_title
@with_call
def add(call: Call, name: str, role: str | None, **person: str | None) -> None:
    """Add an account. From the first one on, certificates need a reviewer's password."""
    lab = call.lab()
    with lab.reading() as records:
        by = _actor(call) if accounts.has_accounts(records) else None
    password = new_password(call, name)
    added = accounts.add(lab, name, Role(role) if role else None, password, by, Person(**person))
    first = "" if by else " From now on, certificates need a reviewer, and the bench page a login."
    _tell(call, added, f"is added, as {added.role}.{first}")


@account.command("list")
@with_call
def list_accounts(call: Call) -> None:
    """List the accounts."""
    with call.lab().reading() as records:
        everyone = accounts.listed(records)
    rows = [
        (each.name, each.in_full, each.role, "enabled" if each.enabled else "disabled")
        for each in everyone
    ]
    call.answer(
        {"accounts": [each.as_json() for each in everyone]},
        (lambda: print_table(["Name", "In full", "Role", "State"], rows))
        if rows
        else "There are no accounts. Add the first with `pycnolab account add NAME`.",
    )


@account.command("name")
@click.argument("name")
@_full_name
@_title
@with_call
def set_person(call: Call, name: str, **given: str | None) -> None:
    """Say how certificates name someone. An empty text takes a part away."""
    lab = call.lab()
    with lab.reading() as records:
        person = accounts.find(records, name).person
    person = replace(person, **{key: each for key, each in given.items() if each is not None})
    changed = accounts.set_person(lab, name, person, _actor(call))
    _tell(call, changed, f"is named on certificates as {changed.in_full}.")


@account.command("role")
@click.argument("name")
@click.argument("role", type=_ROLE, metavar="ROLE")
@with_call
def set_role(call: Call, name: str, role: str) -> None:
    """Make someone an analyst, a reviewer or an administrator."""
    changed = accounts.set_role(call.lab(), name, Role(role), _actor(call))
    _tell(call, changed, f"now has the role {role}.")


@account.command()
@click.argument("name")
@with_call
def password(call: Call, name: str) -> None:
    """Change your own password, or as an administrator anyone's."""
    lab, by = call.lab(), _actor(call)
    changed = accounts.set_password(lab, name, new_password(call, name), by)
    _tell(call, changed, "has a new password.")


@account.command()
@click.argument("name")
@with_call
def disable(call: Call, name: str) -> None:
    """Stop an account and its tokens. Its name stays on all that it did."""
    _tell(call, accounts.disable(call.lab(), name, _actor(call)), "is disabled.")


@account.command()
@click.argument("name")
@click.option(
    "--revoke-tokens/--keep-tokens",
    default=None,
    help="Revoke the account's tokens, or let them work again. A terminal asks; a script that "
    "gives neither flag keeps them.",
)
@with_call
def enable(call: Call, name: str, revoke_tokens: bool | None) -> None:
    """Let a disabled account work again."""
    lab, by = call.lab(), _actor(call)
    with lab.reading() as records:
        affected = tokens.disabled_with(records, name)
    listing = ", ".join(f"{view['token']} ({view['label']})" for view in affected)
    if affected and revoke_tokens is None and call.interactive:
        revoke_tokens = not click.confirm(f"Should these tokens work again: {listing}?")
    enabled = tokens.enable_account(lab, name, by, revoke_tokens=bool(revoke_tokens))
    names, message = [view["token"] for view in affected], f"{enabled.name} is enabled."
    if affected and revoke_tokens:
        message += f" These tokens are revoked: {listing}."
    elif affected:
        message += (
            f" These tokens work again: {listing}. "
            "To revoke one, run `pycnolab account token revoke TOKEN`."
        )
    outcome = {
        "tokens_enabled": [] if revoke_tokens else names,
        "tokens_revoked": names if revoke_tokens else [],
    }
    call.answer({**enabled.as_json(), **outcome}, message)


@account.group()
def token() -> None:
    """Tokens, with which a program uses the HTTP API as an account."""


@token.command("add")
@click.argument("name", metavar="ACCOUNT")
@click.option("--label", required=True, help="What will use it, such as LIMS.")
@with_call
def add_token(call: Call, name: str, label: str) -> None:
    """Make a token, and show it this once."""
    made = tokens.create(call.lab(), name, label, _actor(call))
    call.answer(
        made,
        f"{made['token']} acts as {made['account']}. Copy it now; it cannot be shown again.\n"
        f"{made['secret']}",
    )


@token.command("list")
@with_call
def list_tokens(call: Call) -> None:
    """List the tokens, without their secrets."""
    with call.lab().reading() as records:
        views = tokens.listed(records)
    rows = [
        (
            view["token"],
            view["account"],
            view["label"],
            view["created_at"].date(),
            view["state"],
        )
        for view in views
    ]
    call.answer(
        {"tokens": views},
        (lambda: print_table(["Token", "Account", "Label", "Made on", "State"], rows))
        if rows
        else "There are no tokens. Make one with `pycnolab account token add`.",
    )


@token.command()
@click.argument("name", metavar="TOKEN")
@with_call
def revoke(call: Call, name: str) -> None:
    """Stop a token, named as in the list, for good."""
    revoked = tokens.revoke(call.lab(), name, _actor(call))
    call.answer(revoked, f"{revoked['token']} is revoked.")
