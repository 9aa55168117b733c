"""Changing lab.toml from a page. Its comments stay, and each change is on record."""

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
from daq.lab.settings import FILE_NAME, Settings, settings_in, text_in
from db.ledger import Ledger
from db.records import Records
from db.schema import EventRow

SETTINGS_CHANGED = "settings-changed"

Place = tuple[str, ...]  # as ("instruments", "balance", "port")
Changes = Mapping[Place, object]  # None takes a key or a table away


def digest(settings: Settings) -> str:
    """Names these settings, so that a form changes only those that it showed."""
    return sha256(settings.model_dump_json().encode()).hexdigest()


def change(lab: Lab, changes: Changes, seen: str | None = None) -> Settings:
    """Nothing is written unless the whole file is sound afterwards."""
    with lab.writing() as ledger:  # whose lock also keeps two editors apart
        text = text_in(lab.folder)
        before = settings_in(text, lab.folder)
        if seen not in (None, digest(before)):
            raise Conflict("The settings were changed meanwhile. Look at them, and try again.")
        for place, value in changes.items():
            if _at(before.model_dump(), place) != value:
                text = _with(text, place, value)
        after = settings_in(text, lab.folder)
        folder_rules.check_change(lab.folder, before, after)
        if record(ledger, before, after):
            _write(lab.folder / FILE_NAME, text)
        return after


def record(ledger: Ledger, before: Settings, after: Settings, how: str = "") -> bool:
    """Whether there was any difference to put on record."""
    old, new = (dict(_flat(each.model_dump(mode="json"))) for each in (before, after))
    told = [
        f"{place} from {old.get(place, 'nothing')} to {new.get(place, 'nothing')}"
        for place in old | new
        if old.get(place) != new.get(place)
    ]
    if told:
        ledger.add(EventRow(kind=SETTINGS_CHANGED, message=f"Changed{how}: {'; '.join(told)}."))
    return bool(told)


def history(records: Records) -> list[EventRow]:
    """The latest first."""
    return records.where(EventRow.kind, SETTINGS_CHANGED)[::-1]


def _flat(table: Mapping[str, Any], within: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{within}{key}.")
        elif value is not None:
            yield within + key, json.dumps(value, ensure_ascii=False).removesuffix(".0")


def _at(table: Any, place: Place) -> Any:
    for key in place:
        table = (table or {}).get(key)
    return table


def _with(text: str, place: Place, value: object) -> str:
    document = tomlkit.parse(text)
    if value is not None and _at(document, place) is None:
        document = tomlkit.parse(_with_a_line_for(text, place))
    table: Any = document
    for name in place[:-1]:
        table = table.setdefault(name, {})
    if value is None:
        table.pop(place[-1], None)
    elif isinstance(value, dict) and isinstance(table.get(place[-1]), int):
        table[place[-1]] = inline = tomlkit.inline_table()  # on the line that was made for it
        inline.update(value)
    else:
        table[place[-1]] = value
    return tomlkit.dumps(document)


def _with_a_line_for(text: str, place: Place) -> str:
    """Beside the key's example. tomlkit would put it below the next table's comments."""
    heading = rf"^\[{re.escape('.'.join(place[:-1]))}\].*\n"
    to_example = rf"(?:(?!\[).*\n)*?# {re.escape(place[-1])} =.*\n"
    found = re.search(rf"{heading}(?:{to_example}|(?:\w.*\n)*)", text, re.M)
    return f"{text[: found.end()]}{place[-1]} = 0\n{text[found.end() :]}" if found else text


def _write(path: Path, text: str) -> None:
    """Whole or not at all."""
    path = path.resolve()
    draft = path.with_name(f".pycnolab-{path.name}")
    try:
        draft.write_text(text, "utf-8")
        shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
