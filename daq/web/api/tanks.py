"""The API routes of the tank register, and of the vessel experience factor."""

from functools import partial
from typing import Annotated

from fastapi import Depends, Query
from typing_extensions import TypedDict

from daq.cargo import tank_entries
from daq.cargo.tank_registration import AddedTank, add_tank
from daq.lab.requests import Name, PasswordRequest
from daq.tanks import views, voyages
from daq.tanks.requests import AddTankRequest, EntryRequest, VolumeRequest
from daq.web.api import responses
from daq.web.api.uploads import UploadParser
from daq.web.request_context import Analyst, RequestContext

router = responses.strict_router()

_TANK_FORM = UploadParser(AddTankRequest)
_VEF_FORM = UploadParser(voyages.VefRequest)


class Tanks(TypedDict):
    """The current entry of each registered tank."""

    tanks: list[views.EntryView]


class RestoreTankEntryBody(EntryRequest, PasswordRequest):
    """The entry of a tank's tables to make valid again."""


@router.get("/tanks")
def list_tanks(context: Analyst, vessel: Name | None = None) -> Tanks:
    """List the registered tanks, or the tanks of one vessel."""
    with context.lab.reading() as records:
        return {"tanks": views.list_tanks(records, vessel)}


@router.post("/tanks", status_code=201, openapi_extra=_TANK_FORM.openapi_body)
def register_tank(
    context: Analyst, form: Annotated[AddTankRequest, Depends(_TANK_FORM)]
) -> AddedTank:
    """Register a tank with its tables, or add new tables to a tank. Check `warnings`."""
    return add_tank(context.lab, form)


@router.post("/tanks/volume")
def look_up_volume(context: Analyst, body: VolumeRequest) -> views.VolumeView:
    """Return the total observed volume at a dip or an ullage. Nothing is stored."""
    with context.lab.reading() as records:
        return views.volume_view(records, body)


@router.post("/tanks/retract")
def retract_tank_entry(context: Analyst, body: EntryRequest) -> tank_entries.ChangedEntry:
    """Mark an entry of a tank's tables as “entered in error”. `restore` undoes this."""
    return _change_entry(context, body, "", restore=False)


@router.post("/tanks/restore")
def restore_tank_entry(context: Analyst, body: RestoreTankEntryBody) -> tank_entries.ChangedEntry:
    """Undo an “entered in error” mark. If the laboratory has accounts, a reviewer must do this."""
    return _change_entry(context, body, body.password, restore=True)


def _change_entry(
    context: RequestContext, request: EntryRequest, password: str, *, restore: bool
) -> tank_entries.ChangedEntry:
    with context.lab.reading() as records:
        entry = tank_entries.find_entry_to_change(records, request, restore=restore)
    preview = tank_entries.preview_change(context.lab, request, restore=restore)
    change = partial(tank_entries.change_entry, request=request, restore=restore)
    context.change(change, password, dry_run=request.dry_run, reviewed=restore)
    with context.lab.reading() as records:
        return {**views.tank_view(records, entry), "preview": preview, "dry_run": request.dry_run}


@router.get("/tanks/{name:path}")
def show_tank(
    context: Analyst,
    name: Name,
    vessel: Name | None = None,
    entry: Annotated[int | None, Query(ge=1)] = None,
) -> views.TankView:
    """Return how a tank's tables were read, and all entries of the tank."""
    with context.lab.reading() as records:
        return views.tank_view(records, views.select_entry(records, name, vessel, entry))


@router.post("/vef", openapi_extra=_VEF_FORM.openapi_body)
def calculate_vef(
    context: Analyst, form: Annotated[voyages.VefRequest, Depends(_VEF_FORM)]
) -> voyages.VefView:
    """Calculate a vessel experience factor. `vef` is null if fewer than five voyages qualify."""
    return voyages.calculate_vef(form)
