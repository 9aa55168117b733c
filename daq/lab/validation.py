"""Turn pydantic's validation errors into sentences that a user can act on."""

from decimal import Decimal

from pydantic_core import ErrorDetails

from daq.messages import Message

# By pydantic's error type. The parameters are those of the error's context.
_TEMPLATES = {
    "missing": "A value is required.",
    "greater_than": "The value must be greater than {gt}.",
    "greater_than_equal": "The value must be at least {ge}.",
    "less_than": "The value must be less than {lt}.",
    "less_than_equal": "The value must be at most {le}.",
    "string_too_long": "The text must have at most {max_length} characters.",
    "string_too_short": "The text is too short (minimum length: {min_length}).",
    "string_type": "The value must be text.",
    "string_pattern_mismatch": (
        "The text does not have the required form. Check it for mistyped or extra characters."
    ),
    **dict.fromkeys(("literal_error", "enum"), "The value must be {expected}."),
    **dict.fromkeys(("bool_type", "bool_parsing"), "The value must be true or false."),
    **dict.fromkeys(("list_type", "tuple_type"), "The value must be a list."),
    **dict.fromkeys(
        ("dict_type", "model_type"),
        "The value must be a table of settings (a group of named values), not a single value.",
    ),
    **dict.fromkeys(
        ("int_type", "int_parsing", "int_from_float"), "The value must be a whole number."
    ),
    **dict.fromkeys(
        ("float_type", "float_parsing", "finite_number"), "The value must be a number."
    ),
    **dict.fromkeys(
        ("date_type", "date_parsing", "date_from_datetime_parsing"),
        "The value must be a date such as 2026-03-16.",
    ),
}


def describe_validation_error(error: ErrorDetails) -> Message:
    """Return what is wrong with a value, in whole sentences that do not name the field."""
    if template := _TEMPLATES.get(error["type"]):
        limits = {
            name: f"{Decimal(repr(limit)).normalize():f}" if isinstance(limit, float) else limit
            for name, limit in error.get("ctx", {}).items()
        }
        return Message(template, None, **limits)
    text = error["msg"].removeprefix("Value error, ")
    return Message(text if text.endswith((".", "?")) else f"{text}.")
