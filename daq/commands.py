"""Show a message's actions as commands, in the terminal and in the JSON that scripts read."""

import shlex
import sys
from typing import Any, NamedTuple

from daq.lab.jsonable import to_jsonable
from daq.messages import Action, Message, Operation, join_sentences, parts_of


class _Command(NamedTuple):
    template: str  # may name an option that the command takes as an argument
    any_subject: str = "NAME"  # shown if the user must choose the subject


_COMMANDS = {
    Operation.CORRECT_RUN: _Command("correct {subject}{options} --reason TEXT", "RUN"),
    Operation.REPEAT_STEP: _Command("repeat {subject}{options} --reason TEXT", "RUN"),
    Operation.ABANDON_RUN: _Command("abandon {subject} --reason TEXT", "RUN"),
    Operation.WITHDRAW_RUN: _Command("withdraw {subject} --reason TEXT", "RUN"),
    Operation.REINSTATE_RUN: _Command("reinstate {subject} --reason TEXT", "RUN"),
    Operation.EXCLUDE_RUN: _Command("sample exclude {subject} --reason TEXT", "RUN"),
    Operation.CHECK_ZERO: _Command("check-zero {subject}{options}", "RUN"),
    Operation.RESUME_RUN: _Command("resume {subject}", "RUN"),
    Operation.SHOW_RUN: _Command("show {subject}", "RUN"),
    Operation.ADD_SAMPLE: _Command("sample add {subject}{options}"),
    Operation.CORRECT_SAMPLE: _Command("sample correct {subject}{options} --reason TEXT"),
    Operation.SHOW_SAMPLE: _Command("sample show {subject}"),
    Operation.SHOW_BUDGET: _Command("budget {subject}"),
    Operation.MEASURE_SAMPLE: _Command("measure {subject}{options}", "SAMPLE"),
    Operation.PREVIEW_CERTIFICATE: _Command("certificate preview {subject}", "SAMPLE"),
    Operation.ISSUE_CERTIFICATE: _Command("certificate issue {subject}{options}", "SAMPLE"),
    Operation.CALIBRATE: _Command("calibrate {subject}"),
    Operation.SHOW_EQUIPMENT: _Command("equipment show {subject}"),
    Operation.CERTIFY_EQUIPMENT: _Command("equipment certify {subject}"),
    Operation.CORRECT_EQUIPMENT: _Command("equipment correct {subject}{options} --reason TEXT"),
    Operation.RENAME_EQUIPMENT: _Command("equipment rename {subject} NEW_NAME --reason TEXT"),
    Operation.RETRACT_CERTIFICATE: _Command("equipment retract {subject}{options} --reason TEXT"),
    Operation.RESTORE_CERTIFICATE: _Command("equipment restore {subject}{options} --reason TEXT"),
    Operation.WITHDRAW_EQUIPMENT: _Command("equipment withdraw {subject}{options} --reason TEXT"),
    Operation.UNDO_WITHDRAWAL: _Command("equipment undo {subject} --reason TEXT"),
    Operation.REINSTATE_EQUIPMENT: _Command("equipment reinstate {subject} --reason TEXT"),
    Operation.CHECK_BALANCE: _Command("qc check {subject}{options}", "WEIGHT"),
    Operation.CHECK_WITH_WATER: _Command("qc water {subject}"),
    Operation.SHOW_CONTROL_CHART: _Command("qc history {subject}", ""),
    Operation.SET_CHECK_LIQUID: _Command("qc liquid {subject}{options}"),
    Operation.LINK_INSTRUMENT: _Command("equipment link {subject} {equipment}", "INSTRUMENT"),
    Operation.SHOW_TANK: _Command("tank show {subject}{options}"),
    Operation.ADD_TANK: _Command("tank add {subject}{options} --table FILE"),
    Operation.LIST_TANKS: _Command("tank list"),
    Operation.AMEND_CERTIFICATE: _Command("certificate amend {subject} --reason TEXT", "NUMBER"),
    Operation.CONFIRM_CERTIFICATE: _Command("certificate confirm {subject}{options}", "NUMBER"),
    Operation.WITHDRAW_CERTIFICATE: _Command(
        "certificate withdraw {subject} --reason TEXT", "NUMBER"
    ),
    Operation.SHOW_CERTIFICATE: _Command("certificate show {subject}", "NUMBER"),
    Operation.REVISE_REPORT: _Command(
        "cargo FILE --record REFERENCE --replaces {subject} --reason TEXT", "NUMBER"
    ),
    Operation.SHOW_REPORT: _Command("reports {subject}{options}", "NUMBER"),
    Operation.ADD_EQUIPMENT: _Command("equipment add {subject}{options}"),
    Operation.ADD_PYCNOMETER: _Command("pycnometer add {subject}"),
    Operation.ADD_HYDROMETER: _Command("hydrometer add {subject}"),
    Operation.LIST_EQUIPMENT: _Command("equipment list"),
    Operation.LIST_RUNS: _Command("runs"),
    Operation.LIST_SAMPLES: _Command("sample list"),
    Operation.LIST_CERTIFICATES: _Command("certificate list"),
    Operation.LIST_REPORTS: _Command("reports"),
    Operation.LIST_SPECIFICATIONS: _Command("spec list"),
    Operation.LIST_PROFICIENCY_TESTS: _Command("qc proficiency-tests {subject}{options}", ""),
    Operation.LIST_METHOD_VERIFICATIONS: _Command("qc method-verifications {subject}", ""),
    Operation.LIST_PRODUCTS: _Command("product list"),
    Operation.LIST_ACCOUNTS: _Command("account list"),
    Operation.LIST_TOKENS: _Command("account token list"),
    Operation.LIST_PORTS: _Command("ports"),
    Operation.ADD_PRODUCT: _Command("product add {subject}{options}"),
    Operation.FIT_PRODUCT: _Command("product fit NAME FILE"),
    Operation.TEST_INSTRUMENT: _Command("doctor{options}"),
    Operation.EXPORT_PUBLIC_KEY: _Command("certificate key"),
    Operation.EXPORT_AUDIT_TRAIL: _Command("export audit"),
    Operation.DOWNLOAD_TEMPLATE: _Command("template {subject}", ""),
    Operation.WRITE_LIMS_FILES: _Command("lims write {subject}{options}", ""),
    Operation.CREATE_LAB: _Command("init{options}"),
    Operation.VERIFY_LAB: _Command("verify"),
    Operation.BACK_UP: _Command("backup FILE"),
    Operation.CONFIRM_LIVE: _Command("confirm-live"),
}
# What stands for an option's value that the user must supply. Any other is X.
_PLACEHOLDERS = {
    **dict.fromkeys(("sample", "name", "split_to", "pycnometer", "hydrometer", "meter"), "NAME"),
    **dict.fromkeys(("balance", "thermometer", "check_weight", "worksheet", "encoding"), "NAME"),
    "base": "T",
    "replaces": "NUMBER",
    **dict.fromkeys(("filling", "entry", "number", "header_row"), "N"),
    **dict.fromkeys(("sampled_on", "received_on", "void_since"), "DATE"),
    **dict.fromkeys(("accept", "replace", "withdraw"), "REASON"),
    **dict.fromkeys(("reason", "action"), "TEXT"),
    "product": "PRODUCT",
    "source": "TEXT",
    "equipment": "EQUIPMENT",
    "trust": "FILE",
    "retest": "ID",
    "lab": "DIR",
}


def _quote_for_shell(word: str) -> str:
    """Quote a word for a shell. The Windows command prompt accepts only double quotes."""
    typed = shlex.quote(word)
    return (
        '"' + word.replace('"', '""') + '"' if sys.platform == "win32" and typed != word else typed
    )


def _format_argument(name: str, value: str | bool | None) -> str:
    return _PLACEHOLDERS.get(name, "X") if value is None else _quote_for_shell(str(value))


def command_of(action: Action) -> str:
    """Return what a user types to do an action."""
    flags = "".join(
        f" --{name.replace('_', '-')}"
        + ("" if value is True else f" {_format_argument(name, value)}")
        for name, value in action.options
    )
    if action.operation is Operation.SET_OPTIONS:
        return flags.strip()
    template, any_subject = _COMMANDS[action.operation]
    values = {name: _format_argument(name, value) for name, value in action.options}
    values["subject"] = _quote_for_shell(action.subject) if action.subject else any_subject
    return f"pycnolab {template.format(**values, options=flags)}".strip()


def _format_action(action: Action) -> str:
    if action.operation is Operation.EDIT_SETTING:
        table, _, key = str(action.subject).rpartition(".")
        return f"`{key}` under [{table}] in lab.toml" if table else f"[{key}] in lab.toml"
    return f"`{command_of(action)}`"


def with_commands(text: object) -> str:
    """Return a message with each action after its sentence. Any other text stays as it is."""
    return join_sentences(
        f"{part.text.removesuffix('.')}: {' or '.join(map(_format_action, part.actions))}."
        if part.actions
        else part.text
        for part in parts_of(text)
    )


def for_scripts(value: Any) -> Any:
    """Return a value as JSON holds it, with the commands written into every message."""
    match value:
        case Message():
            return with_commands(value)
        case Action():
            return command_of(value)
        case dict():
            return {key: for_scripts(item) for key, item in value.items()}
        case list() | tuple():
            return [for_scripts(item) for item in value]
    return to_jsonable(value)
