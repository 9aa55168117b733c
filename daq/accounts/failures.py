"""Failed logins, on record."""

import logging
from datetime import UTC, datetime, timedelta

from sqlalchemy import select

from daq.lab.errors import NotAllowed
from daq.lab.folder import Lab
from db.errors import StoreError
from db.schema import EventRow

LOGIN_FAILED = "login-failed"
_ONCE_IN = timedelta(hours=1)
_LATEST = (
    select(EventRow.id).where(EventRow.kind == LOGIN_FAILED).order_by(EventRow.id.desc()).limit(100)
)


class NotRecognised(NotAllowed):
    """The password or the token is wrong. No other refusal counts as a failed try."""


def record(lab: Lab, why: str, *, each_time: bool = False) -> None:
    """Anyone can fail without end, and records are for ever: so a repeat is kept once an hour."""
    try:
        with lab.reading() as records:
            since = datetime.now(UTC) - _ONCE_IN
            lately = [] if each_time else records.rows(EventRow, _LATEST)
        if not any(each.message == why and each.recorded_at > since for each in lately):
            with lab.writing() as ledger:
                ledger.add(EventRow(kind=LOGIN_FAILED, message=why))
    except StoreError as error:  # the try must fail as any other does, or it would not be counted
        logging.getLogger(__name__).error("%s That is not on record: %s", why, error)
