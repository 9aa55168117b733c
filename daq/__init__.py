"""pycnolab from Python. The names in `__all__` are kept in every release; all else is private.

docs/python.md describes them. They are loaded when first used, so the command starts without them.
"""

__version__ = "1.1.0"

__all__ = [
    "Certificate",
    "Conversion",
    "Finding",
    "Instrument",
    "InstrumentFault",
    "Lab",
    "Reading",
    "Refused",
    "ResultWarning",
    "Sample",
    "StorageFault",
    "Verification",
    "open_instrument",
    "open_lab",
    "vcf",
    "verify_certificate",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'daq' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module("daq._api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
