"""Save a convention for rounding and for weight in air under a name, and find it again."""

from dataclasses import asdict, replace
from typing import Annotated

from pydantic import BeforeValidator, Field, WithJsonSchema
from typing_extensions import TypedDict

from daq.lab import text
from daq.lab.errors import Conflict, NotFound, Refused
from daq.lab.requests import Flag, FormFlag, Name, RequestModel
from daq.messages import set_options
from daq.methods.vcf.convention import UNROUNDED, AirRule, Convention
from db.ledger import Ledger
from db.records import Records
from db.schema import ConventionRow

# In the order in which the web interface offers them. "trade" keeps the formula for weight in air,
# because a test certificate prints the density in air that the formula gives.
BUILT_IN = {
    "trade": Convention(vcf_decimals=5, density_decimals=4, round_volumes=True),
    "unrounded": UNROUNDED,
}
AIR_RULES: dict[AirRule, str] = {
    "formula": "Formula of ASTM D1555",
    "minus-0.0011": "Density minus 0.0011",
    "table-56": "Factor of table 56",
}
TABLE_HEADER = "Name", "VCF", "Density", "Volumes", "Weight in air"


def _digit_as_int(value: object) -> object:
    """Accept the text of a form or a flag, and a number such as 4.0."""
    for count in range(3, 10):
        if value in (count, str(count)):
            return count
    raise ValueError("Enter the number of decimals as a whole number from 3 to 9.")


_Decimals = Annotated[
    int,
    BeforeValidator(_digit_as_int),
    WithJsonSchema({"enum": [*range(3, 10), *"3456789"]}),
]


class ConventionTerms(RequestModel):
    """The parts of a convention. A part that is not entered keeps its default."""

    vcf_decimals: _Decimals | None = Field(
        None,
        title="Decimals of the VCF",
        description="Round each volume correction factor to this many decimals, usually 4 or 5",
    )
    density_decimals: _Decimals | None = Field(
        None,
        title="Decimals of the density",
        description="Round each density in g/mL to this number of decimals. Test certificates "
        "show densities with 4 decimals. Enter 4 to use the same densities in the quantity report",
    )
    air: AirRule | None = Field(
        None,
        title="Weight in air",
        description="How the weight in air is calculated: by the formula of ASTM D1555 (the "
        "default), from the density minus 0.0011 g/mL, or with the factor of petroleum "
        "measurement table 56",
    )
    round_volumes: FormFlag | None = Field(
        None,
        title="Round the volumes",
        description="Round each volume to its printed decimals, and continue the calculation with "
        "the rounded volume",
    )

    def applied_to(self, convention: Convention) -> Convention:
        """Return a convention with the parts that were entered here."""
        entered = self.model_dump(include={*ConventionTerms.model_fields}, exclude_none=True)
        return replace(convention, **entered)


class AddConventionRequest(ConventionTerms):
    """A convention to save under a name."""

    name: Name = Field(title="Name", description="The convention's name, such as a client's name")
    replace: Flag = Field(
        False, title="Replace", description="Replace the saved convention that has this name"
    )


class RemoveConventionRequest(RequestModel):
    """A saved convention to remove."""

    name: Name = Field(title="Name", description="The convention's name")


class ConventionView(TypedDict):
    """A convention. `name` is null if the parts were entered for one report."""

    name: str | None
    vcf_decimals: int | None
    density_decimals: int | None
    air: AirRule
    round_volumes: bool


def convention_view(name: str | None, convention: Convention) -> ConventionView:
    """Return a convention as JSON."""
    return {
        "name": name,
        "vcf_decimals": convention.vcf_decimals,
        "density_decimals": convention.density_decimals,
        "air": convention.air,
        "round_volumes": convention.round_volumes,
    }


def table_row(view: ConventionView) -> list[str]:
    """Describe a convention under TABLE_HEADER."""
    decimals = view["vcf_decimals"], view["density_decimals"]
    return [
        view["name"] or "",
        *(f"{count} decimals" if count else "Not rounded" for count in decimals),
        "As printed" if view["round_volumes"] else "Not rounded",
        AIR_RULES[view["air"]],
    ]


def all_conventions(records: Records | None) -> dict[str, Convention]:
    """Return the built-in conventions and those that the laboratory saved, by name."""
    latest = {row.name.casefold(): row for row in records.all(ConventionRow)} if records else {}
    return BUILT_IN | {row.name: Convention(**row.terms) for row in latest.values() if row.terms}


def convention_views(records: Records) -> list[ConventionView]:
    """List the conventions. The usual trade convention is the first."""
    return [convention_view(*item) for item in all_conventions(records).items()]


def find_convention(records: Records | None, name: str) -> tuple[str, Convention]:
    """Return a convention with its name as it was saved, or raise NotFound."""
    conventions = all_conventions(records)
    for saved_name, convention in conventions.items():
        if saved_name.casefold() == name.strip().casefold():
            return saved_name, convention
    raise NotFound(
        "There is no convention {name!r}. Select one of these conventions: {names}.",
        name=name,
        names=", ".join(conventions),
    )


def add_convention(ledger: Ledger, request: AddConventionRequest) -> ConventionView:
    """Save a convention. A recorded report keeps the convention that it was calculated with."""
    name, convention = text.parse_name(request.name, "The name"), request.applied_to(UNROUNDED)
    _reject_built_in(name)
    if name.casefold() in map(str.casefold, all_conventions(ledger)) and not request.replace:
        raise Conflict(
            "There is already a convention {name!r}. Choose another name, or replace that "
            "convention.",
            set_options(replace=True),
            name=name,
        )
    ledger.add(ConventionRow(name=name, terms=asdict(convention)))
    return convention_view(name, convention)


def remove_convention(ledger: Ledger, name: str) -> ConventionView:
    """Remove a saved convention from the list, and return the convention."""
    name, convention = find_convention(ledger, name)
    _reject_built_in(name)
    ledger.add(ConventionRow(name=name, terms=None))
    return convention_view(name, convention)


def _reject_built_in(name: str) -> None:
    if name.casefold() in BUILT_IN:
        raise Refused(
            "The convention {name!r} is part of pycnolab, and cannot be changed or removed. Save "
            "your own convention under another name.",
            name=name,
        )
