"""A sheet that was uploaded, kept from its preview until it is used."""

from hashlib import sha256
from typing import Any, get_args

from daq.lab.errors import Refused
from daq.sheets.options import DateOrder, DecimalMark, SheetOptions
from daq.sheets.source import Upload
from daq.web.visit import Visit


def kept_upload(visit: Visit) -> Upload:
    """The file just sent, or else the one that the form names. The next form will name it."""
    if visit.upload:
        visit.typed["kept"] = sha256(visit.upload.name.encode() + visit.upload.content).hexdigest()
        visit.site.uploads.keep(visit["kept"], visit.upload)
    upload = visit.site.uploads.get(visit["kept"])
    if upload is None:
        visit.typed.pop("kept", None)
        raise Refused("There is no file. Choose one.")
    visit.typed["file_name"] = upload.name
    return upload


def sheet_options(visit: Visit) -> SheetOptions:
    given: dict[str, Any] = {name: visit.given(name) for name in vars(SheetOptions())}
    for name, choices in (("decimal_mark", DecimalMark), ("date_order", DateOrder)):
        if given[name] not in (None, *get_args(choices)):
            raise Refused(f"The {name} must be {' or '.join(get_args(choices))}.")
    return SheetOptions(**given)
