"""An administrator's confirmation that a copied, moved or restored lab is the live lab."""

from pathlib import Path

from typing_extensions import TypedDict

from daq.accounts import accounts
from daq.accounts.accounts import Credentials, Role
from daq.lab import last_backup, live, location
from daq.lab.errors import NotAllowed
from daq.lab.file_system import resolve_path
from daq.lab.folder import LOCATION_EVENT, Lab
from db.schema import EventRow

CONSEQUENCES = (
    "Confirm only if no other copy of this lab folder is in use. Two copies in use would give "
    "the same number to different test certificates. After you confirm, pycnolab writes every "
    "result that is not yet exported to the LIMS folder. If you issued certificates in this copy "
    "only as a trial, their results are also exported."
)


class Confirmation(TypedDict):
    """The result of confirming that a copied, moved or restored lab is the one in real use.

    The lab in real use is called the live lab. `changed` is false if no confirmation was needed.
    """

    lab: Path
    changed: bool
    outside_folders: list[str]


def confirm_live(lab: Lab, by: Credentials | None) -> Confirmation:
    """Record that this lab folder is the one in real use (the live lab), and not a copy."""
    administrator = accounts.authenticate(lab, by, Role.ADMINISTRATOR) if by else None
    with lab.reading() as records:
        if administrator is None and accounts.has_accounts(records):
            raise NotAllowed(
                "To confirm that this copy is the one in use, enter an administrator's "
                "username and password."
            )
    change = live.location_change(lab)
    if change:
        with accounts.authorised_transaction(lab, administrator) as ledger:
            message = (
                f"{change} Confirmed as the live lab (the copy that is used for real work), in "
                f"{location.describe_location(lab.folder)}."
            )
            ledger.add(EventRow(kind=LOCATION_EVENT, message=message))
        # After the commit, so that a lab never becomes live without a record of who confirmed it.
        location.record_location(lab.folder)
        # This computer may mount the backup disk in another place.
        last_backup.update_last_backup(lab.folder, folder=None, mount_point=None, warning=None)
    return {
        "lab": resolve_path(lab.folder),
        "changed": change is not None,
        "outside_folders": live.outside_folders(lab.folder, lab.settings),
    }
