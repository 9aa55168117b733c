"""The error that a method raises for an input that it does not cover."""

from daq.messages import UserError


class OutsideMethod(UserError, ValueError):
    """An input is outside the scope of the method. The message names the limit."""
