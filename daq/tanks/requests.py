"""The request models of the tank register. Their titles and descriptions label every interface."""

from typing import Literal

from pydantic import Field

from daq.lab.requests import (
    Amount,
    ChangeRequest,
    Count,
    Day,
    Detail,
    FormFlag,
    Name,
    RequestModel,
    optional,
)
from daq.methods.tanks.capacity import Cells
from daq.spreadsheets.options import DecimalMark
from daq.spreadsheets.requests import File

LevelUnit = Literal["mm", "cm", "dm", "m", "in", "ft", "ft-in"]
VolumeUnit = Literal["m3", "L", "bbl", "gal"]


class TankRequest(RequestModel):
    """A shore tank, or a tank of a vessel."""

    name: Name = Field(title="Tank name", description="The name of the tank, such as TK-101 or 1P")
    vessel: Name | None = optional("Vessel", "The vessel's name. Omit the vessel for a shore tank")


class AddTankRequest(TankRequest):
    """A tank's tables, and the facts that they state. Each length and weight needs its unit."""

    table: File = Field(title="Capacity table", description="A CSV, xlsx, xls or ods file")
    fractions_table: File | None = optional(
        "Fractions table",
        "A table of the volumes to add for levels between two rows, such as 1 to 9 mm. Needed "
        "only if that table is in a separate file",
    )
    reference_height: Amount | None = optional(
        "Reference height",
        "The distance from the datum plate to the reference point at the hatch, such as 15240 mm",
    )
    issuer: Detail | None = optional("Issuer", "The company that calibrated the tank")
    number: Detail | None = optional(
        "Table number", "The number that is printed on the capacity table"
    )
    calibrated_on: Day | None = optional(
        "Calibration date", "The table applies to gaugings from this date"
    )
    expires_on: Day | None = optional("Expiry date", "The last day on which the table is valid")
    shell: Name | None = optional(
        "Shell material",
        "The type of steel, such as mild-steel, for the shell temperature correction",
    )
    table_temperature: Amount | None = optional(
        "Shell reference temperature",
        "The shell temperature at which the table's volumes are correct, such as 15C or 60F",
    )
    insulated: FormFlag = Field(
        False,
        title="Insulated",
        description="The tank is insulated, so the shell temperature is taken to equal the liquid "
        "temperature",
    )
    roof_weight: Amount | None = optional(
        "Roof weight", "The weight of the floating roof, such as 85000 kg"
    )
    critical_zone: Amount | None = optional(
        "Critical zone",
        "The range of dips in which the floating roof is only partly afloat, such as "
        "1200mm..1500mm",
    )
    roof_density: Amount | None = optional(
        "Reference density of the roof",
        "Needed only if the table's volumes already exclude the liquid that the roof displaces. "
        "Enter the liquid's density in air that the table assumes, such as 0.8500 kg/L",
    )
    roof_api: Amount | None = optional(
        "Reference API gravity of the roof",
        "Needed only if the table's volumes already exclude the liquid that the roof displaces. "
        "Enter the liquid's API gravity that the table assumes",
    )
    roof_volume_per_api: Amount | None = optional(
        "Volume per degree API",
        "The roof adjustment for each degree of difference from the reference API gravity. The "
        "table states this volume, such as 24.59 bbl",
    )
    trim_table: File | None = optional(
        "Trim table", "One row for each level, and one column for each trim in metres"
    )
    trim_positive: Literal["stern", "head"] | None = optional(
        "Positive trim", "Whether a positive trim in the headings is by the stern or by the head"
    )
    trim_cells: Cells = Field(
        "level-correction",
        title="Values of the trim table",
        description="What the trim table lists: corrections to add to the level, corrections to "
        "add to the volume, or whole volumes (the tank's contents)",
    )
    list_table: File | None = optional(
        "List table", "One row for each level, and one column for each list in degrees"
    )
    list_positive: Literal["starboard", "port"] | None = optional(
        "Positive list", "Whether a positive list in the headings is to starboard or to port"
    )
    list_cells: Literal["level-correction", "volume-correction"] | None = optional(
        "Values of the list table",
        "What the list table contains: corrections to add to the level, or corrections to add to "
        "the volume",
    )
    ullage_offset: Amount | None = optional(
        "Ullage offset", "A fixed length that is added to every gauged ullage, such as -474 mm"
    )
    tank_length: Amount | None = optional(
        "Tank length",
        "The distance from the aft bulkhead to the forward bulkhead. This length is used to "
        "detect a wedge: liquid that does not cover the tank's bottom",
    )
    vessel_length: Amount | None = optional(
        "Vessel length",
        "The vessel's length between perpendiculars. This length is used to detect a wedge: "
        "liquid that does not cover the tank's bottom",
    )
    table_column: Name | None = optional(
        "Column to read",
        "For a file with several tanks: the letter or the name of this tank's column",
    )
    level_unit: LevelUnit | None = optional(
        "Unit of the levels", "Needed if the capacity table states no unit, or a wrong unit"
    )
    volume_unit: VolumeUnit | None = optional(
        "Unit of the volumes", "Needed if the capacity table states no unit, or a wrong unit"
    )
    worksheet: Name | None = optional("Worksheet", "The worksheet with the capacity table")
    trim_worksheet: Name | None = optional("Trim worksheet", "The worksheet with the trim table")
    list_worksheet: Name | None = optional("List worksheet", "The worksheet with the list table")
    decimal_mark: DecimalMark | None = optional(
        "Decimal mark",
        "Needed if the file does not show whether a number such as 35,129 means 35.129 or 35129",
    )
    encoding: Name | None = optional("Encoding", "The text encoding of a CSV file, such as cp1251")
    dry_run: FormFlag = Field(
        False, title="Dry run", description="Show how the tables are read, and store nothing"
    )


class VolumeRequest(TankRequest):
    """One level in a registered tank. Enter either the dip or the ullage."""

    dip: Amount | None = optional("Dip", "The depth of the liquid (innage), such as 5238 mm")
    ullage: Amount | None = optional(
        "Ullage", "The distance from the reference point down to the liquid, such as 21 ft 9 3/4 in"
    )
    trim: Detail | None = optional(
        "Trim", "The vessel's trim, such as “0.5 m by the stern” or “even keel”"
    )
    list: Detail | None = optional(
        "List", "The vessel's list in degrees, such as “1.5 port” or “upright”"
    )
    gauged_on: Day | None = optional(
        "Gauging date",
        "The volume is read from the capacity table that applied on this date. The default is "
        "today",
    )


class EntryRequest(ChangeRequest, TankRequest):
    """One entry of a tank's tables, and the reason to change its status."""

    entry: Count | None = optional(
        "Entry number",
        "The number of the entry in the tank's list of capacity tables. Needed if the change "
        "could apply to more than one entry",
    )
