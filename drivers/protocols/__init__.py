"""The registry of built-in protocols. Each protocol is one module that does no I/O."""

from importlib import import_module

from drivers.errors import Unsuitable
from drivers.protocols.base import Protocol

NAMES = (
    "mt-sics",
    "sbi",
    "and",
    "ohaus",
    "radwag",
    "shimadzu",
    "kern-kcp",
    "kern-18",
    "fluke-150x",
    "fluke-1521",
    "fluke-1529",
    "wika-cth7000",
    "lakeshore",
    "anton-paar-dma",
)
_MODULES = {"and": "a_and_d"}  # `and` is a keyword


def protocol_named(name: str) -> Protocol:
    """Return the built-in protocol with this name. Raise Unsuitable if there is none."""
    if name not in NAMES:
        raise Unsuitable(f"There is no protocol {name!r}. Choose from {', '.join(NAMES)}.")
    module = _MODULES.get(name, name.replace("-", "_"))
    protocol: Protocol = import_module(f"{__name__}.{module}").PROTOCOL
    return protocol
