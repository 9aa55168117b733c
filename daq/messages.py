"""Messages for users, as data: a whole sentence, its named parameters and a suggested action.

Code below the interfaces never names a command, a flag or a page. It suggests an `Action`, which
the terminal shows as a command (`daq.commands`) and the web interface as a link (`web.actions`).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple, Self


class Operation(StrEnum):
    """Something that a user can do. The comments name the subject of an action, if it has one."""

    # A run
    CORRECT_RUN = "correct-run"
    REPEAT_STEP = "repeat-step"
    ABANDON_RUN = "abandon-run"
    WITHDRAW_RUN = "withdraw-run"
    REINSTATE_RUN = "reinstate-run"
    EXCLUDE_RUN = "exclude-run"
    CHECK_ZERO = "check-zero"
    RESUME_RUN = "resume-run"
    SHOW_RUN = "show-run"
    # A sample
    ADD_SAMPLE = "add-sample"
    CORRECT_SAMPLE = "correct-sample"
    SHOW_SAMPLE = "show-sample"
    SHOW_BUDGET = "show-budget"
    MEASURE_SAMPLE = "measure-sample"
    PREVIEW_CERTIFICATE = "preview-certificate"
    ISSUE_CERTIFICATE = "issue-certificate"
    # Equipment
    CALIBRATE = "calibrate"
    SHOW_EQUIPMENT = "show-equipment"
    CERTIFY_EQUIPMENT = "certify-equipment"
    CORRECT_EQUIPMENT = "correct-equipment"
    RENAME_EQUIPMENT = "rename-equipment"
    RETRACT_CERTIFICATE = "retract-certificate"
    RESTORE_CERTIFICATE = "restore-certificate"
    WITHDRAW_EQUIPMENT = "withdraw-equipment"
    UNDO_WITHDRAWAL = "undo-withdrawal"
    REINSTATE_EQUIPMENT = "reinstate-equipment"
    CHECK_BALANCE = "check-balance"  # the subject is the check weight
    CHECK_WITH_WATER = "check-with-water"
    SHOW_CONTROL_CHART = "show-control-chart"
    SET_CHECK_LIQUID = "set-check-liquid"  # the subject is the sample
    LINK_INSTRUMENT = "link-instrument"  # the subject is the instrument's name
    # A tank, whose vessel is an option
    SHOW_TANK = "show-tank"
    ADD_TANK = "add-tank"
    LIST_TANKS = "list-tanks"  # no subject
    # A signed document
    AMEND_CERTIFICATE = "amend-certificate"
    CONFIRM_CERTIFICATE = "confirm-certificate"
    WITHDRAW_CERTIFICATE = "withdraw-certificate"
    SHOW_CERTIFICATE = "show-certificate"
    SHOW_REPORT = "show-report"
    # A custom product
    ADD_PRODUCT = "add-product"
    # No subject
    ADD_EQUIPMENT = "add-equipment"
    ADD_PYCNOMETER = "add-pycnometer"
    ADD_HYDROMETER = "add-hydrometer"
    LIST_EQUIPMENT = "list-equipment"
    LIST_RUNS = "list-runs"
    LIST_SAMPLES = "list-samples"
    LIST_CERTIFICATES = "list-certificates"
    REVISE_REPORT = "revise-report"
    LIST_REPORTS = "list-reports"
    LIST_SPECIFICATIONS = "list-specifications"
    LIST_PROFICIENCY_TESTS = "list-proficiency-tests"
    LIST_METHOD_VERIFICATIONS = "list-method-verifications"
    LIST_PRODUCTS = "list-products"
    LIST_ACCOUNTS = "list-accounts"
    LIST_TOKENS = "list-tokens"
    LIST_PORTS = "list-ports"
    FIT_PRODUCT = "fit-product"
    TEST_INSTRUMENT = "test-instrument"
    EXPORT_PUBLIC_KEY = "export-public-key"
    EXPORT_AUDIT_TRAIL = "export-audit-trail"
    DOWNLOAD_TEMPLATE = "download-template"
    WRITE_LIMS_FILES = "write-lims-files"
    CREATE_LAB = "create-lab"
    VERIFY_LAB = "verify-lab"
    BACK_UP = "back-up"
    CONFIRM_LIVE = "confirm-live"
    # The subject is a key of lab.toml, such as "lab.name".
    EDIT_SETTING = "edit-setting"
    # Repeat the same request with the action's options. A form already shows these fields.
    SET_OPTIONS = "set-options"


@dataclass(frozen=True)
class Action:
    """An operation that a message suggests. Build one with `suggest`."""

    operation: Operation
    subject: str | None = None  # None if the user must choose it
    options: tuple[tuple[str, str | bool | None], ...] = ()


def suggest(operation: Operation, subject: str | None = None, /, **options: object) -> Action:
    """Return an action. Options are named as the fields of the operation's request.

    An option's value is None if the user must supply it, and True for a switch.
    """
    values = (
        (name, value if value is None or value is True else str(value))
        for name, value in options.items()
    )
    return Action(operation, subject, tuple(values))


def edit_setting(key: str) -> Action:
    """Return the action of changing a setting, such as "lab.name"."""
    return Action(Operation.EDIT_SETTING, key)


def set_options(**options: object) -> Action:
    """Return the action of repeating the request with more options."""
    return suggest(Operation.SET_OPTIONS, **options)


class Sentence(NamedTuple):
    """One part of a message, with the actions that it suggests."""

    text: str
    actions: tuple[Action, ...] = ()


class Message(str):
    """Text for a user. As a string it is the filled sentence, without its action.

    The sentence must be complete without the action. An f-string or `+` gives a plain string and
    loses the action, so combine messages with `sentences`, or pass one as a parameter of another.
    """

    template: str
    parameters: dict[str, Any]
    parts: tuple[Sentence, ...]

    def __new__(cls, template: str, /, action: Action | None = None, **parameters: Any) -> Self:
        """Fill a template, which is used as it is if there are no parameters."""
        if isinstance(template, cls) and not (action or parameters):
            return template
        text = template.format(**parameters) if parameters else str.__str__(template)
        inner = (a for value in (template, *parameters.values()) for a in actions_of(value))
        message = cls._from_parts([Sentence(text, (*inner, *filter(None, [action])))])
        message.template, message.parameters = str.__str__(template), parameters
        return message

    @classmethod
    def _from_parts(cls, parts: Iterable[Sentence]) -> Self:
        parts = tuple(parts)
        text = parts[0].text if len(parts) == 1 else join_sentences(part.text for part in parts)
        message = str.__new__(cls, text)
        message.parts, message.template, message.parameters = parts, str.__str__(message), {}
        return message

    def __str__(self) -> str:
        return self  # so that str(error) keeps the action

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_parts, (self.parts,), vars(self)


def join_sentences(texts: Iterable[str]) -> str:
    """Join texts with spaces. A text that starts a new line gets no space."""
    joined = ""
    for text in texts:
        if joined and not text.startswith("\n"):
            # A user's reason at the end of a sentence often has no full stop.
            joined += ". " if joined[-1].isalnum() and text[:1].isupper() else " "
        joined += text
    return joined


def parts_of(text: object) -> tuple[Sentence, ...]:
    """Return the sentences of a message, or the one sentence of any other value."""
    return text.parts if isinstance(text, Message) else (Sentence(str(text)),)


def actions_of(text: object) -> list[Action]:
    """Return every action that a message suggests. Any other value has none."""
    if isinstance(text, BaseException):
        text = str(text)
    return [a for part in text.parts for a in part.actions] if isinstance(text, Message) else []


def sentences(*texts: str | None) -> Message:
    """Join whole sentences and messages with spaces, and keep each action beside its sentence."""
    return Message._from_parts(part for text in texts if text for part in parts_of(text))


def with_subject(text: str, operation: Operation, subject: str) -> Message:
    """Return a message in which that operation's actions without a subject have this subject."""

    def bound(action: Action) -> Action:
        is_open = action.operation is operation and action.subject is None
        return Action(operation, subject, action.options) if is_open else action

    return Message._from_parts(
        Sentence(part.text, tuple(map(bound, part.actions))) for part in parts_of(text)
    )


class UserError(Exception):
    """An error whose text is a message for the user. The arguments are those of `Message`."""

    def __init__(self, template: str, /, action: Action | None = None, **parameters: Any) -> None:
        super().__init__(Message(template, action, **parameters))
