"""Implement the Python API. Users import its names from `daq`.

The API has no rules of its own. It returns only its own types, so the code behind it can change.
Its functions import what they need inside `command_context`, so that imports happen late and are
not affected by the caller's decimal context.
"""

from daq._api.cargo import Conversion, vcf
from daq._api.certificates import Certificate, Verification, verify_certificate
from daq._api.common import InstrumentFault, Refused, ResultWarning, StorageFault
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
