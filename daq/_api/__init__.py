"""The Python API: a third face, with no rule of its own. Users import its names from `daq`.

It hands out only its own types, so that all behind them stays free to change. Its functions import
what they need inside `as_the_command`: late, and safe from the caller's decimal context.
"""

from daq._api.calling import InstrumentFault, Refused, ResultWarning, StorageFault
from daq._api.cargo import Conversion, vcf
from daq._api.certificates import Certificate, Verification, verify_certificate
from daq._api.instruments import Instrument, Reading, open_instrument
from daq._api.lab import Finding, Lab, Sample, open_lab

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
