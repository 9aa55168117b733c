"""Edit lab.toml, keeping its comments, and record each change in the audit trail."""

import json
import re
import shutil
from collections.abc import Iterator, Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any

import tomlkit

from daq.lab import folder_rules
from daq.lab.errors import Conflict
from daq.lab.folder import Lab
from daq.lab.settings import FILE_NAME, Settings, setting_title
from daq.lab.settings_file import parse_settings, read_settings_text
from db.ledger import Ledger
from db.records import Records
from db.schema import EventRow

SETTINGS_CHANGED = "settings-changed"

SettingPath = tuple[str, ...]  # such as ("instruments", "balance", "port")
Changes = Mapping[SettingPath, object]  # None removes a key or a table


def settings_digest(settings: Settings) -> str:
    """Return a hash of the settings, with which a form detects another user's change."""
    return sha256(settings.model_dump_json().encode()).hexdigest()


def change_settings(lab: Lab, changes: Changes, expected_digest: str | None = None) -> Settings:
    """Apply changes to lab.toml if the whole file is then valid, and return the new settings.

    `seen` is the digest of the settings that the user saw. If it is out of date, raise Conflict.
    """
    with lab.writing() as ledger:  # the write lock also prevents two simultaneous edits
        text = read_settings_text(lab.folder)
        before = parse_settings(text, lab.folder)
        if expected_digest not in (None, settings_digest(before)):
            raise Conflict(
                "Another user has changed the settings since you opened this page. Check the "
                "current values, and enter your change again."
            )
        for setting, value in changes.items():
            if _value_at(before.model_dump(), setting) != value:
                text = _with_value(text, setting, value)
        after = parse_settings(text, lab.folder)
        folder_rules.check_change(lab.folder, before, after)
        if record_settings_change(ledger, before, after):
            _replace_file(lab.folder / FILE_NAME, text)
        return after


def record_settings_change(
    ledger: Ledger, before: Settings, after: Settings, how: str = ""
) -> bool:
    """Record the differences between two sets of settings. Return whether there were any."""
    old, new = (
        dict(_flatten_settings(settings.model_dump(mode="json"))) for settings in (before, after)
    )
    differences = [
        f"{setting_title(setting) or setting} from {old.get(setting, '(empty)')} "
        f"to {new.get(setting, '(empty)')}"
        for setting in old | new
        if old.get(setting) != new.get(setting)
    ]
    if differences:
        ledger.add(
            EventRow(
                kind=SETTINGS_CHANGED,
                message=f"Changed the settings{how}: {'; '.join(differences)}.",
            )
        )
    return bool(differences)


def settings_history(records: Records) -> list[EventRow]:
    """Return the recorded changes of the settings, newest first."""
    return records.where(EventRow.kind, SETTINGS_CHANGED)[::-1]


def _flatten_settings(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flatten_settings(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, json.dumps(value, ensure_ascii=False).removesuffix(".0")


def _value_at(table: Any, setting: SettingPath) -> Any:
    for key in setting:
        table = (table or {}).get(key)
    return table


def _with_value(text: str, setting: SettingPath, value: object) -> str:
    document = tomlkit.parse(text)
    if value is not None and _value_at(document, setting) is None:
        document = tomlkit.parse(_with_placeholder_line(text, setting))
    table: Any = document
    for name in setting[:-1]:
        table = table.setdefault(name, {})
    if value is None:
        table.pop(setting[-1], None)
    elif isinstance(value, dict) and isinstance(table.get(setting[-1]), int):
        table[setting[-1]] = inline = tomlkit.inline_table()  # replaces the placeholder line
        inline.update(value)
    else:
        table[setting[-1]] = value
    return tomlkit.dumps(document)


def _with_placeholder_line(text: str, setting: SettingPath) -> str:
    """Insert a line for a new key below its commented example.

    tomlkit would put the key below the comments of the next table.
    """
    heading = rf"^\[{re.escape('.'.join(setting[:-1]))}\].*\n"
    to_example = rf"(?:(?!\[).*\n)*?# {re.escape(setting[-1])} =.*\n"
    match = re.search(rf"{heading}(?:{to_example}|(?:\w.*\n)*)", text, re.M)
    return f"{text[: match.end()]}{setting[-1]} = 0\n{text[match.end() :]}" if match else text


def _replace_file(path: Path, text: str) -> None:
    """Replace the file atomically, keeping its permissions."""
    path = path.resolve()
    temporary = path.with_name(f".pycnolab-{path.name}")
    try:
        temporary.write_text(text, "utf-8")
        shutil.copymode(path, temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
