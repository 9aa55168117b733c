"""An instrument that is named on the spot, by flags or keywords, and not in a lab.toml."""

from pydantic import ValidationError

from daq.lab.errors import Refused
from drivers.line_settings import in_words
from drivers.settings import MANUAL, InstrumentSettings


def settings_for(timeout_s: float | None, **keys: object) -> InstrumentSettings:
    """`keys` are those of an `[instruments.NAME]` table. What is None stays as usual."""
    if keys["protocol"] == MANUAL:
        raise Refused("A manual instrument has no port to read. Name the protocol that it speaks.")
    if timeout_s is not None and not (isinstance(timeout_s, int | float) and 0 < timeout_s <= 3600):
        raise Refused(
            "--timeout {timeout_s!r} cannot be used. Give seconds, above 0 and to 3600.",
            timeout_s=timeout_s,
        )
    table = {**keys, "timeout_s": timeout_s, "stability_timeout_s": timeout_s}
    try:
        return InstrumentSettings.model_validate({k: v for k, v in table.items() if v is not None})
    except ValidationError as error:
        raise Refused(f"The instrument cannot be set up: {in_words(error)}.") from None
