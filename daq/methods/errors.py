class OutsideMethod(ValueError):
    """The standard gives no answer for this input. The message names the limit."""
