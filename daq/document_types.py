"""The list of the types of numbered, signed document.

Code that treats all types alike takes them from here. Each type's `Register` describes the type.
"""

from typing import Any

from daq.cargo.reports.register import REPORTS
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.register import Register
from daq.documents.verifications.register import VERIFICATIONS

REGISTERS: tuple[Register[Any], ...] = (CERTIFICATES, REPORTS, VERIFICATIONS)
