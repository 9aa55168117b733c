"""The error that a method raises for an input that it does not cover."""

from daq.messages import UserError


class OutsideMethod(UserError, ValueError):
    """The standard gives no answer for this input. The message names the limit."""
