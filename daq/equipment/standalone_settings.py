"""Settings for an instrument that a command or a script describes without a lab.toml."""

from pydantic import ValidationError

from daq.lab.errors import Refused
from daq.messages import set_options
from drivers.serial_overrides import describe_settings_errors
from drivers.settings import MANUAL, InstrumentSettings


def settings_for(timeout_s: float | None, **keys: object) -> InstrumentSettings:
    """Validate the keys of an `[instruments.NAME]` table. None selects a key's default."""
    if keys["protocol"] == MANUAL:
        raise Refused(
            "The readings of this instrument are entered manually, so pycnolab cannot read them "
            "from a port. To connect the instrument, select its protocol."
        )
    if timeout_s is not None and not (isinstance(timeout_s, int | float) and 0 < timeout_s <= 3600):
        raise Refused(
            "The timeout {timeout_s!r} cannot be used. Enter a number of seconds that is more "
            "than 0 and at most 3600.",
            set_options(timeout=None),
            timeout_s=timeout_s,
        )
    table = {**keys, "timeout_s": timeout_s, "stability_timeout_s": timeout_s}
    try:
        return InstrumentSettings.model_validate(
            {key: value for key, value in table.items() if value is not None}
        )
    except ValidationError as error:
        raise Refused(
            "The instrument cannot be set up: {problems}.",
            problems=describe_settings_errors(error).removesuffix("."),
        ) from None
