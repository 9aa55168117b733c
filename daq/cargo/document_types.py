"""The only list of the types of numbered, signed document.

A type's `Register` describes the type, and its `Guard` protects the status of its documents. The
list is in this package because no lower layer can import the quantity reports.
"""

from typing import Any

from daq.cargo.reports.status_changes import REPORT_GUARD
from daq.documents.certificates.status_changes import CERTIFICATE_GUARD
from daq.documents.guard import Guard
from daq.documents.register import Register
from daq.documents.verifications.status_changes import VERIFICATION_GUARD

GUARDS: tuple[Guard[Any], ...] = (CERTIFICATE_GUARD, REPORT_GUARD, VERIFICATION_GUARD)
REGISTERS: tuple[Register[Any], ...] = tuple(guard.register for guard in GUARDS)
