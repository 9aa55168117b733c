"""The `account` commands: users, roles and API tokens."""

import click

from daq.accounts import accounts, tokens
from daq.accounts.accounts import (
    AddAccountRequest,
    Credentials,
    Role,
    SetPersonRequest,
    SetRoleRequest,
)
from daq.cli.command import Invocation, with_invocation
from daq.cli.credentials import operator_credentials, read_new_password
from daq.cli.display import print_table
from daq.lab.errors import NotAllowed

_ROLE = click.Choice([role.value for role in Role])
_full_name_option = click.option(
    "--full-name", help="The name on signed documents, such as 'Sue Wong'."
)
_title_option = click.option(
    "--title", help="The job title on signed documents, such as 'Quality Manager'."
)


@click.group()
def account() -> None:
    """Manage user accounts, their roles and their API tokens.

    A change requires the password of the administrator named by --operator. In a script, passwords
    are read from PYCNOLAB_PASSWORD and PYCNOLAB_NEW_PASSWORD, or else from the lines of standard
    input, in that order.
    """


def _credentials_of_account(call: Invocation) -> Credentials:
    """Ask for the operator's password. The default operator often has no account, so check."""
    with call.lab().reading() as records:
        existing = accounts.list_accounts(records)
    if existing and not any(accounts.same_person(call.operator, user.name) for user in existing):
        administrators = [user.name for user in existing if user.has_role(Role.ADMINISTRATOR)]
        raise NotAllowed(
            "The operator {operator} has no account. Use --operator NAME with your own username "
            "or an administrator's ({administrators}).",
            operator=call.operator,
            administrators=", ".join(administrators),
        )
    return operator_credentials(call)


@account.command("add")
@click.argument("name")
@click.option(
    "--role",
    type=_ROLE,
    help="The role of the new user. Default: analyst, or administrator for the first account.",
)
@_full_name_option
@_title_option
@with_invocation
def add_account(call: Invocation, **options: str | None) -> None:
    """Add an account. Once an account exists, signing requires a reviewer's password."""
    lab, request = call.lab(), AddAccountRequest.parse(**options)
    with lab.reading() as records:
        by = _credentials_of_account(call) if accounts.has_accounts(records) else None
    added = accounts.add_account(lab, request, read_new_password(call, request.name), by)
    message = f"The account {added.name} was added, with the role {added.role}."
    if by is None:
        message += (
            " From now on, signing requires a reviewer's password, and the web "
            "interface requires a login."
        )
    call.output(added.as_json(), message)


@account.command("list")
@with_invocation
def list_accounts(call: Invocation) -> None:
    """List the accounts."""
    with call.lab().reading() as records:
        users = accounts.list_accounts(records)
    rows = [
        (user.name, user.name_and_title, user.role, "enabled" if user.enabled else "disabled")
        for user in users
    ]
    call.output(
        {"accounts": [user.as_json() for user in users]},
        (lambda: print_table(["Username", "Full name and title", "Role", "Status"], rows))
        if rows
        else "There are no accounts. Add the first account with `pycnolab account add NAME`.",
    )


@account.command("name")
@click.argument("name")
@_full_name_option
@_title_option
@with_invocation
def set_person(call: Invocation, **options: str | None) -> None:
    """Set the full name and job title that are printed on signed documents.

    To remove a value, enter an empty text.
    """
    request = SetPersonRequest.parse(**options)
    changed = accounts.set_person(call.lab(), request, _credentials_of_account(call))
    call.output(
        changed.as_json(),
        f"Signed documents will show the user {changed.name} as {changed.name_and_title}.",
    )


@account.command("role")
@click.argument("name")
@click.argument("role", type=_ROLE, metavar="ROLE")
@with_invocation
def set_role(call: Invocation, **options: str) -> None:
    """Change an account's role to analyst, reviewer or administrator."""
    request = SetRoleRequest.parse(**options)
    changed = accounts.set_role(call.lab(), request, _credentials_of_account(call))
    call.output(changed.as_json(), f"{changed.name} now has the role {changed.role}.")


@account.command("password")
@click.argument("name")
@with_invocation
def set_password(call: Invocation, name: str) -> None:
    """Change your own password. An administrator can change any password."""
    lab, by = call.lab(), _credentials_of_account(call)
    changed = accounts.set_password(lab, name, read_new_password(call, name), by)
    call.output(changed.as_json(), f"The password of {changed.name} was changed.")


@account.command("disable")
@click.argument("name")
@with_invocation
def disable_account(call: Invocation, name: str) -> None:
    """Disable an account and its tokens. The account's name remains on its records."""
    disabled = accounts.disable_account(call.lab(), name, _credentials_of_account(call))
    call.output(disabled.as_json(), f"The account {disabled.name} was disabled.")


@account.command("enable")
@click.argument("name")
@click.option(
    "--revoke-tokens/--keep-tokens",
    default=None,
    help="Revoke or keep the account's API tokens (the keys with which programs log in). Kept "
    "tokens work again when the account is enabled. Without either flag, the command asks you, "
    "or keeps the tokens if it runs in a script.",
)
@with_invocation
def enable_account(call: Invocation, name: str, revoke_tokens: bool | None) -> None:
    """Enable a disabled account."""
    lab, by = call.lab(), _credentials_of_account(call)
    with lab.reading() as records:
        affected = tokens.disabled_tokens_of(records, name)
    listing = ", ".join(f"{view['token']} ({view['label']})" for view in affected)
    if affected and revoke_tokens is None and call.interactive:
        revoke_tokens = not click.confirm(f"Should these tokens work again: {listing}?")
    request = tokens.EnableAccountRequest.parse(name=name, revoke_tokens=revoke_tokens)
    enabled = tokens.enable_account(lab, request, by)
    names, message = (
        [view["token"] for view in affected],
        f"The account {enabled.name} was enabled.",
    )
    if affected and revoke_tokens:
        message += f" These tokens are revoked: {listing}."
    elif affected:
        message += (
            f" These tokens work again: {listing}. "
            "To revoke a token, run `pycnolab account token revoke TOKEN`."
        )
    outcome = {
        "tokens_enabled": [] if revoke_tokens else names,
        "tokens_revoked": names if revoke_tokens else [],
    }
    call.output({**enabled.as_json(), **outcome}, message)


@account.group()
def token() -> None:
    """Manage the tokens with which programs use the HTTP API."""


@token.command("add")
@click.argument("name", metavar="ACCOUNT")
@click.option("--label", required=True, help="The program that will use the token, such as LIMS.")
@with_invocation
def add_token(call: Invocation, **options: str) -> None:
    """Create a token. Its secret is shown only once."""
    request = tokens.AddTokenRequest.parse(**options)
    created = tokens.create_token(call.lab(), request, _credentials_of_account(call))
    call.output(
        created,
        f"The token {created['token']} acts as {created['account']}. Copy the secret now; it "
        f"cannot be shown again.\n{created['secret']}",
    )


@token.command("list")
@with_invocation
def list_tokens(call: Invocation) -> None:
    """List the tokens, without their secrets."""
    with call.lab().reading() as records:
        views = tokens.list_tokens(records)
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
    call.output(
        {"tokens": views},
        (lambda: print_table(["Token", "Account", "Label", "Created", "Status"], rows))
        if rows
        else "There are no tokens. Create a token with `pycnolab account token add`.",
    )


@token.command("revoke")
@click.argument("name", metavar="TOKEN")
@with_invocation
def revoke_token(call: Invocation, name: str) -> None:
    """Revoke a token permanently. TOKEN is its name in the list, such as T-12."""
    revoked = tokens.revoke_token(call.lab(), name, _credentials_of_account(call))
    call.output(revoked, f"The token {revoked['token']} was revoked.")
