"""Record failed logins in the audit trail."""

import logging
from datetime import UTC, datetime, timedelta

from sqlalchemy import select

from daq.lab.errors import NotAllowed
from daq.lab.folder import Lab
from db.errors import StoreError
from db.schema import EventRow

LOGIN_FAILED = "login-failed"
_REPEAT_INTERVAL = timedelta(hours=1)
_LATEST_FAILURES = (
    select(EventRow.id).where(EventRow.kind == LOGIN_FAILED).order_by(EventRow.id.desc()).limit(100)
)


class InvalidCredentials(NotAllowed):
    """The password or the token is wrong. Only this error counts as a failed login."""

    field_name = "password"


def record_failure(lab: Lab, description: str, *, always: bool = False) -> None:
    """Record a failed login. Unless `always` is set, record a repeat only once an hour.

    Records are never deleted, so repeated attempts could otherwise fill the database.
    """
    try:
        with lab.reading() as records:
            since = datetime.now(UTC) - _REPEAT_INTERVAL
            recent = [] if always else records.rows(EventRow, _LATEST_FAILURES)
        if not any(event.message == description and event.recorded_at > since for event in recent):
            with lab.writing() as ledger:
                ledger.add(EventRow(kind=LOGIN_FAILED, message=description))
    except StoreError as error:  # the login must fail in the usual way, so that it is counted
        logging.getLogger(__name__).error("%s This could not be recorded: %s", description, error)
