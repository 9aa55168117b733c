"""The details of a survey job, and the terms that apply to all gaugings of its report."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Literal

from daq.lab import text
from daq.lab.errors import Refused
from daq.lab.requests import Amount, Day, Detail, RequestModel, optional
from daq.methods.tanks.lengths import MM_PER_UNIT, format_list, format_trim
from daq.methods.vcf.convention import UNROUNDED, Convention
from daq.tanks.lengths import parse_length, parse_list, parse_trim

ReportKind = Literal["shore", "ullage"]

_TRIM_TOLERANCE_M = Decimal("0.02")  # each draft is read to a centimetre


class JobDetails(RequestModel):
    """What the head of a report states. The vessel, date, trim and list also select table rows."""

    client: Detail | None = optional("Client", "The client who ordered the survey")
    vessel: Detail | None = optional(
        "Vessel",
        "The vessel's name. The capacity tables of this vessel's registered tanks convert dips "
        "and ullages to volumes",
    )
    voyage: Detail | None = optional("Voyage", "The voyage number")
    port: Detail | None = optional("Port", "The port")
    terminal: Detail | None = optional("Terminal", "The terminal, installation or berth")
    operation: Detail | None = optional("Operation", "The operation, such as 'After loading'")
    date: Day | None = optional(
        "Date",
        "The date of the gaugings. The report uses the capacity tables that applied on this date. "
        "The default is today",
    )
    draft_forward: Amount | None = optional("Forward draft", "The forward draft, such as 7.20m")
    draft_aft: Amount | None = optional("Aft draft", "The aft draft, such as 7.70m")
    trim: Detail | None = optional(
        "Trim",
        "The vessel's trim, such as '0.5m stern', '0.2m head' or 'even keel'. The default is the "
        "difference between the drafts",
    )
    list: Detail | None = optional(
        "List", "The vessel's list in degrees, such as '1.5 port'. The default is upright"
    )
    sea_condition: Detail | None = optional("Sea condition", "The state of the sea, such as 'Calm'")
    equipment: Detail | None = optional(
        "Gauging equipment", "The tape and the thermometer, with their calibration certificates"
    )
    remarks: Detail | None = optional("Remarks", "Remarks that are printed on the report")

    def trim_by_stern_m(self) -> Decimal | None:
        """Return the entered trim, or else the difference between the drafts."""
        entered_m = parse_trim(self.trim) if self.trim else None
        drafts = {"The forward draft": self.draft_forward, "The aft draft": self.draft_aft}
        drafts_mm = [parse_length(typed, what) for what, typed in drafts.items() if typed]
        if len(drafts_mm) < 2:
            return entered_m
        from_drafts_m = (drafts_mm[1] - drafts_mm[0]) / MM_PER_UNIT["m"]
        if entered_m is not None and abs(entered_m - from_drafts_m) > _TRIM_TOLERANCE_M:
            raise Refused(
                "The trim is {entered}, but the drafts give {from_drafts}. Correct the trim or "
                "the drafts.",
                entered=format_trim(entered_m),
                from_drafts=format_trim(from_drafts_m),
            )
        return from_drafts_m if entered_m is None else entered_m

    def printed_details(self) -> dict[str, str]:
        """Return the details that were entered, as the report prints them."""
        entered = {name: str(getattr(self, name) or "").strip() for name in JOB_LABELS}
        if (trim_m := self.trim_by_stern_m()) is not None:
            entered["trim"] = format_trim(trim_m)
        for name in ("draft_forward", "draft_aft"):
            if "." not in entered[name]:  # a comma is then the decimal mark
                entered[name] = entered[name].replace(",", ".")
        if entered["list"]:
            entered["list"] = format_list(parse_list(entered["list"]))
        return {
            name: text.parse_line(value, f'"{JOB_LABELS[name]}"')
            for name, value in entered.items()
            if value
        }


JOB_LABELS = {name: detail.title or name for name, detail in JobDetails.model_fields.items()}


@dataclass(frozen=True, kw_only=True)
class ReportTerms:
    """The parsed terms of one report."""

    job: dict[str, str] = field(default_factory=dict)  # by the keys of JOB_LABELS
    day: date = field(default_factory=text.today)
    convention: Convention = UNROUNDED
    convention_name: str | None = None
    vef: Decimal | None = None
    kind: ReportKind | None = None  # None lets the tanks decide
