"""Read and validate lab.toml, and describe what is wrong with the file."""

import codecs
import difflib
import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from daq.lab.errors import Refused
from daq.lab.lims_settings import LimsSettings
from daq.lab.settings import FILE_NAME, SECTION_MODELS, Settings
from daq.lab.validation import describe_validation_error
from daq.messages import Message, Operation, sentences, set_options, suggest

MAX_FILE_BYTES = 1_000_000

# A `protocol = "manual"` line that the user left in place after enabling the example below it.
_SUPERSEDED_MANUAL_PROTOCOL = re.compile(
    r'^(?=[ \t]*protocol *= *"manual".*\n(?:(?![ \t]*\[).*\n)*?[ \t]*protocol *=)', re.M
)


def require_lab(folder: Path) -> None:
    """Raise Refused unless the folder contains a lab.toml."""
    if not (folder / FILE_NAME).exists():
        raise Refused(
            sentences(
                Message("{folder} is not a lab folder: it has no settings file.", folder=folder),
                Message("Create a lab folder.", suggest(Operation.CREATE_LAB)),
                Message("Alternatively, select an existing lab folder.", set_options(lab=None)),
            )
        )


def load_settings(folder: Path) -> Settings:
    """Read and validate the lab.toml of a lab folder."""
    return parse_settings(read_settings_text(folder), folder)


def read_settings_text(folder: Path) -> str:
    """Read lab.toml as text. Accept UTF-8, UTF-16 and any line ending."""
    require_lab(folder)
    path = folder / FILE_NAME
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise Refused(
            "{path} is over {limit_mb} MB, which is too large for a settings file. Restore the "
            "correct file, from a backup if necessary.",
            path=path,
            limit_mb=MAX_FILE_BYTES // 10**6,
        )
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise Refused(
            "{path}, line {line}, is not UTF-8. Save the file as UTF-8.", path=path, line=line
        ) from None
    return _SUPERSEDED_MANUAL_PROTOCOL.sub("# ", re.sub("\r\n?", "\n", text))


def parse_settings(text: str, folder: Path) -> Settings:
    """Parse and validate the text of lab.toml. Relative paths refer to `folder`."""
    path = folder / FILE_NAME
    try:
        return Settings.model_validate(_parse_toml(text, path), context={"folder": folder})
    except ValidationError as error:
        raise InvalidSettings(path, error.errors()) from None


class InvalidSettings(Refused):
    """lab.toml has invalid values. `problems` maps a key, such as lab.name, to its problem."""

    def __init__(self, path: Path, errors: list[ErrorDetails]) -> None:
        problems = [(".".join(map(str, error["loc"])), _describe_error(error)) for error in errors]
        lines = (
            Message("\n  {key}: {problem}", key=key, problem=problem) for key, problem in problems
        )
        super().__init__(sentences(Message("{path} has invalid settings:", path=path), *lines))
        self.problems = dict(problems)


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    # "C:\temp\new.png" is valid TOML, with a tab and a line break in it, so look before parsing.
    if backslash := re.search(
        r"^[ \t]*(port|protocol|logo|key|signer|fonts|folder|outbox)"
        r'\s*=[\s\[]*"(?:[^"\\\n]|\\\\)*\\[^\\]',
        text,
        re.M,
    ):
        line = text.count("\n", 0, backslash.end() - 1) + 1
        raise Refused(
            "{path}, line {line}: a backslash inside double quotes starts an escape sequence (a "
            "code for a special character), so the path is read incorrectly. Write the path in "
            "single quotes, as in 'C:\\lab\\logo.png', or with forward slashes.",
            path=path,
            line=line,
        )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        duplicate = _describe_duplicate_key(text) if "overwrite" in str(error) else None
        problem = duplicate or Message("{cause}. Correct that line.", cause=str(error))
        raise Refused(
            sentences(
                Message(
                    "{path} is not valid TOML, which is the format of the settings file.", path=path
                ),
                problem,
            )
        ) from None


def _describe_duplicate_key(text: str) -> str | None:
    lines: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("["):
            lines.clear()
        elif (key := re.match(r"\s*([\w-]+)\s*=", line)) and (
            first := lines.setdefault(key[1], number)
        ) != number:
            return Message(
                "The setting {key} is set on line {first} and again on line {second}. Remove one "
                "of the two lines.",
                key=key[1],
                first=first,
                second=number,
            )
    return None


def _describe_error(error: ErrorDetails) -> str:
    if error["loc"] == ("certificates", "timestamp_url"):
        return "Enter an address that starts with http:// or https:// and has no spaces."
    if error["type"] != "extra_forbidden":
        return describe_validation_error(error)
    *sections, key = map(str, error["loc"])
    model = SECTION_MODELS[sections[0]] if sections else Settings
    if key in LimsSettings.model_fields and sections in (
        [],
        ["certificates"],
        ["reports"],
        ["backups"],
    ):
        return (
            "This setting belongs in the section for the LIMS. Put the line [lims] above this "
            "setting."
        )
    if similar := difflib.get_close_matches(key, model.model_fields, n=1):
        return Message("There is no such setting. Did you mean {key}?", key=similar[0])
    return Message(
        "There is no such setting. The settings in this section are: {keys}.",
        keys=", ".join(model.model_fields),
    )
