"""The state of one cargo form: its entries, and the version of the draft that they started from."""

import secrets
from dataclasses import dataclass, field

from daq.cargo.reports import job_drafts
from daq.cargo.reports.job_entries import Clash, JobEntries, Values, merge_entries
from daq.cargo.reports.register import REPORTS
from daq.lab.errors import Conflict, InvalidFields
from daq.lab.labels import key_label
from daq.lab.text import tank_key
from daq.messages import Message
from daq.web.cargo_fields import GAUGING_LABELS, gauging_title, is_blank, moment_of
from db.records import Records
from db.schema import JobDraftRow, ReportRow

MAX_FORM_GAUGINGS = 48  # a larger cargo needs a spreadsheet
# What a closing gauging takes from the opening gauging. No reading is ever copied.
_COPIED_TO_CLOSING = (
    *("tank", "reading", "certificate", "product", "density", "density_at", "relative_density"),
    *("edition", "shell", "table_temperature", "insulated"),
    *("volume_uncertainty", "temperature_uncertainty", "density_uncertainty"),
)


@dataclass
class CargoForm:
    """A job on one person's screen. `draft` and `version` are empty until the job is saved."""

    entries: JobEntries
    draft: str = ""
    version: str = ""
    clashes: list[str] = field(default_factory=list)

    @property
    def filled(self) -> JobEntries:
        """The entries without the blank gaugings."""
        gaugings = {key: one for key, one in self.entries.gaugings.items() if not is_blank(one)}
        return JobEntries(self.entries.terms, gaugings)

    def add_gauging(self) -> None:
        """Add a gauging with the same type of reading and the same moment as the last gauging."""
        if len(gaugings := self.entries.gaugings) < MAX_FORM_GAUGINGS:
            last = next(reversed(gaugings.values()), {})
            copied: Values = {name: last[name] for name in ("reading", "gauging") if name in last}
            gaugings[secrets.token_hex(6)] = copied

    def add_closing_gaugings(self) -> None:
        """Add a closing gauging for each tank that has none. Unmarked gaugings become openings."""
        gaugings = self.entries.gaugings
        closed = {_tank(values) for values in gaugings.values() if moment_of(values) == "closing"}
        for key, values in list(gaugings.items()):
            if not (is_blank(values) or _tank(values) in closed):
                values.setdefault("gauging", "opening")
                copied = {name: values[name] for name in _COPIED_TO_CLOSING if name in values}
                if values.get("volume") == "0":  # an empty tank is gauged differently when full
                    copied.pop("reading", None)
                # With a derived key, two people who add this gauging edit the same gauging.
                gaugings.setdefault(f"{key}c", copied | {"gauging": "closing"})

    def merge_saved(self, records: Records) -> JobDraftRow | None:
        """Merge the changes that other users saved, and return the draft's latest version.

        After an error the form holds the merged entries, so that the next attempt can succeed.
        """
        if not self.draft:
            return None
        number, self.draft = self.draft, ""  # if the draft is unusable, a save starts a new draft
        versions = job_drafts.draft_versions(records, number)
        latest = versions[-1]
        if latest.report_id:
            raise Conflict(
                "This draft was already signed as the report {report}. Your entries are still on "
                "this page. To keep them as a new draft, select “Save draft”.",
                report=REPORTS.name_of(records.get(ReportRow, latest.report_id)),
            )
        originals = (job_drafts.entries_of(row) for row in versions if str(row.id) == self.version)
        self.entries, clashes = merge_entries(
            next(originals, JobEntries()), self.filled, job_drafts.entries_of(latest)
        )
        self.draft, self.version = number, str(latest.id)
        if messages := dict(map(self._describe, clashes)):
            self.clashes = list(messages.values())
            raise InvalidFields(messages)
        return latest

    def _describe(self, clash: Clash) -> tuple[str, str]:
        name, place = clash.name, key_label(clash.name)
        if (key := clash.gauging_key) is not None:
            position, values = list(self.entries.gaugings).index(key), self.entries.gaugings[key]
            name = f"{clash.name}-{position}"
            place = f"{gauging_title(values, position)}, {GAUGING_LABELS.get(clash.name, place)}"
        return name, Message(
            "{place}: The saved draft has “{saved}”, but your page had “{own}”. Check which value "
            "is correct, and save the draft again.",
            place=place,
            saved=clash.saved_value,
            own=clash.own_value,
        )


def _tank(values: Values) -> str:
    return tank_key(values.get("tank", ""))
