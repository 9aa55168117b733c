"""Messages are data: the terminal shows an action as a command, and a page as a link."""

import ast
import copy
import re
import shlex
from pathlib import Path

import click
import pytest

from daq.cli.main import pycnolab
from daq.commands import command_of, for_scripts, with_commands
from daq.lab.errors import Failure, Refused
from daq.messages import Message, Operation, edit_setting, sentences, set_options, suggest
from daq.web.actions import link_for, with_links

ROOT = Path(__file__).parents[1]
COMMANDS = [op for op in Operation if op not in (Operation.EDIT_SETTING, Operation.SET_OPTIONS)]
NO_PAGE = (Operation.CREATE_LAB,)
INTERFACES = ("daq/cli/", "daq/web/", "daq/_api/", "daq/commands.py", "daq/launch.py")
# A signed document tells a customer, who has no interface open, how to verify the document.
DOCUMENT_TEXTS = ("daq/verification/legacy/", "daq/documents/layout.py")
COMMAND_OR_FLAG = re.compile(r"`pycnolab|(?<![\w-])--[a-z]")
CORRECT = Message(
    "The left arm of {run} is off the scale.",
    suggest(Operation.CORRECT_RUN, "R-5", left=None),
    run="R-5",
)


def test_each_interface_shows_the_action_in_its_own_way():
    message = sentences(CORRECT, "Otherwise, measure again.")
    assert message == "The left arm of R-5 is off the scale. Otherwise, measure again."
    assert with_commands(message) == (
        "The left arm of R-5 is off the scale: `pycnolab correct R-5 --left X --reason TEXT`. "
        "Otherwise, measure again."
    )
    assert with_links(message) == (
        "The left arm of R-5 is off the scale. "
        '<a href="/runs/R-5?correct=yes#corrections">Correct R-5</a>. Otherwise, measure again.'
    )


def test_the_action_survives_an_error_a_copy_and_a_parameter():
    expected = with_commands(CORRECT)
    assert (
        for_scripts(Failure.from_error(Refused(CORRECT)).as_json())["error"]["message"] == expected
    )
    assert with_commands(copy.deepcopy(CORRECT)) == expected
    assert with_commands(Message("{cause}", cause=Refused(CORRECT))) == expected


def test_a_users_text_is_never_a_template_a_command_or_markup():
    name = "{x} <b> `pycnolab verify` --lab"
    message = Message("Sample {name} is unknown.", suggest(Operation.SHOW_SAMPLE, name), name=name)
    assert message == f"Sample {name} is unknown."
    assert "<b>" not in with_links(message)
    assert with_links(message).count("<a ") == 1
    assert name in command_of(message.parts[0].actions[0])


def test_options_and_settings():
    options = Message("State the decimal mark.", set_options(decimal_mark=",", dry_run=True))
    assert with_commands(options) == "State the decimal mark: `--decimal-mark , --dry-run`."
    assert with_links(options) == "State the decimal mark."
    setting = Message("Set the name.", edit_setting("lab.name"))
    assert with_commands(setting) == "Set the name: `name` under [lab] in lab.toml."
    assert 'href="/settings/lab"' in with_links(setting)


@pytest.mark.parametrize("operation", COMMANDS)
def test_every_operation_has_a_real_command_and_a_link(operation):
    options = {"equipment": None} if operation is Operation.LINK_INSTRUMENT else {}
    action = suggest(operation, **options)
    _, *words = shlex.split(command_of(action))
    command = pycnolab
    while isinstance(command, click.Group) and words:
        command = command.get_command(click.Context(command), words.pop(0))
    flags = {flag for parameter in command.params for flag in parameter.opts}
    assert {word for word in words if word.startswith("--")} <= flags
    assert bool(link_for(action)) == (operation not in NO_PAGE)


def strings_in(path):
    """Yield a module's string literals, without its docstrings."""
    tree = ast.parse(path.read_text("utf-8"))
    docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and id(node) not in docstrings:
            yield from [node.value] if isinstance(node.value, str) else []


def test_code_below_the_interfaces_names_no_command_or_flag():
    paths = (
        path for package in ("daq", "db", "drivers") for path in (ROOT / package).rglob("*.py")
    )
    found = [
        f"{name}: {text}"
        for path in paths
        if not (name := path.relative_to(ROOT).as_posix()).startswith(INTERFACES + DOCUMENT_TEXTS)
        for text in strings_in(path)
        if COMMAND_OR_FLAG.search(text)
    ]
    assert found == []


def test_a_reason_without_a_full_stop_is_separated_from_the_next_sentence():
    assert sentences("Reason: dropped", "Measure again.") == "Reason: dropped. Measure again."
    assert sentences("Reason: dropped.", "Measure again.") == "Reason: dropped. Measure again."
