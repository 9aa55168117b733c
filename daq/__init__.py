"""The Python API of pycnolab. Only the names in `__all__` are public and stable.

docs/python.md describes them. They are imported on first use, so that the command starts quickly.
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
