"""Recognise the usual names of a vessel's tanks."""

import re

from daq.lab.text import tank_key

# Port, starboard, centre and wing tanks. Every vessel uses these names.
_VESSEL_TANK = re.compile(r"\d{1,2} (?:p|s|c|w|port|stbd|starboard|centre|center)|slop.*")


def is_vessel_tank(name: str) -> bool:
    """Return whether a name is like 1P, 3 Stbd or Slop."""
    return bool(_VESSEL_TANK.fullmatch(tank_key(name)))
