"""The tables, grouped by the subject that owns them."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

from sqlalchemy import Column, Integer, Table, Text

from db.columns import UtcDateTime
from db.rows import Col, Row, column, link, metadata, not_none, optional

ledger = Table(
    "ledger",
    metadata,
    Column("seq", Integer, primary_key=True, autoincrement=False),
    Column("table_name", Text, nullable=False),
    Column("recorded_at", UtcDateTime, nullable=False),
    Column("hash", Text, nullable=False),
)


class VersionedRow(Row):
    """A record that names its method and software versions, so that it can be recalculated."""

    method: Col[str]
    software: Col[str]


class EventRow(Row, table="events"):
    """An event that concerns the whole lab, such as a clock set back or a failed login."""

    kind: Col[str] = column(index=True)
    message: Col[str]


class RestoreRow(Row, table="restores"):
    """A restore from a backup. This lab lacks everything that was recorded after the backup."""

    backup: Col[str]
    backup_made_at: Col[datetime]
    next_certificate: Col[int]  # with next_report: the lowest number for a new document
    next_report: Col[int]


class FileRow(Row, table="files"):
    """A stored file, such as a signed PDF or an imported spreadsheet."""

    name: Col[str]
    sha256: Col[str] = column(index=True)
    content: Col[bytes]


# Data corrections. `Records` applies these to every row that it reads.


class RevisionRow(Row, table="revisions", indexes=("table_name column_name",)):
    """A new value for one column of an earlier record. Both values are in their stored form."""

    record_id: Col[int] = column(to="ledger.seq", index=True)
    table_name: Col[str]
    column_name: Col[str]
    old: Col[str | None]
    new: Col[str | None]
    reason: Col[str]


class RetractionRow(Row, table="retractions"):
    """Marks an earlier record as entered in error. A retraction of a retraction undoes it."""

    record_id: Col[int] = column(to="ledger.seq", unique=True)
    reason: Col[str]


# Equipment


class EquipmentRow(Row, table="equipment"):
    """An item in the equipment register."""

    revisable = (
        "name",
        "model",
        "serial_number",
        "location",
        "scale_min",
        "scale_max",
        "division",
        "nominal_g",
        "glass",
    )

    name: Col[str] = column(unique=True)
    kind: Col[str]
    model: Col[str | None] = optional()
    serial_number: Col[str | None] = optional()
    location: Col[str | None] = optional()
    scale_min: Col[Decimal | None] = optional()  # with the next two: a pycnometer arm's scale
    scale_max: Col[Decimal | None] = optional()
    division: Col[Decimal | None] = optional()
    nominal_g: Col[Decimal | None] = optional()  # of a check weight
    glass: Col[str | None] = optional()  # set only for a fixed-volume pycnometer


class EquipmentCertificateRow(Row, table="equipment_certificates"):
    """A calibration certificate of an item of equipment."""

    retractable = True

    equipment_id: Col[int] = link("equipment", index=True)
    issuer: Col[str | None]
    number: Col[str | None]
    calibrated_on: Col[date | None]
    due_on: Col[date | None]
    expanded_uncertainty: Col[Decimal | None]
    coverage_factor: Col[Decimal | None]
    file_id: Col[int | None] = optional("files")
    volume_20c_ml: Col[Decimal | None] = optional()  # of a fixed-volume pycnometer


class CorrectionPointRow(Row, table="corrections"):
    """The calibration correction at one reading, from a calibration certificate."""

    certificate_id: Col[int] = link("equipment_certificates", index=True)
    reading: Col[Decimal]
    correction: Col[Decimal]


class ServiceChangeRow(Row, table="service_changes"):
    """A record that equipment was taken out of service, or returned to service."""

    retractable = True

    equipment_id: Col[int] = link("equipment", index=True)
    in_service: Col[bool]
    reason: Col[str]
    void_since: Col[date | None] = optional()  # results since this day are invalidated
    results_stand: Col[bool | None] = optional()  # earlier results remain valid


class InstrumentRow(Row, table="instruments"):
    """An instrument as identified on its port, with everything needed to parse its frames."""

    equipment_id: Col[int] = link("equipment", index=True)
    name: Col[str]
    protocol: Col[str]
    profile: Col[str | None]
    port: Col[str | None]
    model: Col[str | None]
    serial_number: Col[str | None]
    firmware: Col[str | None]
    simulated: Col[bool]
    identity_frames: Col[bytes]


class InstrumentCommandRow(Row, table="instrument_commands"):
    """A zero or tare command that was sent to an instrument, with its reply."""

    instrument_id: Col[int] = link("instruments", index=True)
    command: Col[str]
    sent: Col[bytes]
    received: Col[bytes]
    failure: Col[str | None]


# Samples


class SampleRow(Row, table="samples"):
    """A sample. `name` is the sample ID."""

    name: Col[str] = column(unique=True)


class SampleDetailsRow(Row, table="sample_details"):
    """A sample's descriptive fields. The latest row for a sample applies."""

    sample_id: Col[int] = link("samples", index=True)
    product: Col[str | None]
    customer: Col[str | None]
    contact: Col[str | None]
    tank: Col[str | None]
    lot: Col[str | None]
    condition: Col[str | None]
    sampled_by: Col[str | None]
    sampled_on: Col[date | None]
    received_on: Col[date | None]
    spec: Col[str | None] = optional()  # the name of a specification
    vessel: Col[str | None] = optional()
    seal: Col[str | None] = optional()
    set: Col[str | None] = optional(index=True)  # shared by the samples of one tank at one time
    level: Col[str | None] = optional()  # top, middle, bottom or composite
    remarks: Col[str | None] = optional()


class SpecRow(Row, table="specs"):
    """A customer's limits, as written. The latest row with a given name applies."""

    name: Col[str] = column(index=True)
    minimum: Col[Decimal | None]
    maximum: Col[Decimal | None]
    unit: Col[str | None]  # a relative density has none
    at: Col[str]
    rule: Col[str]
    reason: Col[str | None] = optional()  # why this row replaces the previous one
    product: Col[str | None] = optional()  # None if the limits may apply to any product


class CheckLiquidRow(Row, table="check_liquids"):
    """A record that a sample is a check liquid, with its reference density."""

    revisable = ("sample_id",)
    retractable = True

    sample_id: Col[int] = link("samples", index=True)
    density_20c_g_ml: Col[Decimal]


class ControlLimitsRow(Row, table="control_limits"):
    """Control limits from a check liquid's own results. They judge the results recorded later."""

    retractable = True

    check_liquid_id: Col[int] = link("check_liquids", index=True)
    method: Col[str]  # the kind of run
    first_day: Col[date]  # with the next two: the results that the limits are calculated from
    last_day: Col[date]
    results: Col[int]
    mean_g_ml: Col[float]
    standard_deviation_g_ml: Col[float]
    mean_moving_range_g_ml: Col[float]
    ewma_action_g_ml: Col[float]  # the distance from the mean
    reproducibility_g_ml: Col[Decimal]
    simulated: Col[bool]
    comment: Col[str | None]


class UncertaintyInputRow(Row, table="uncertainty_inputs"):
    """A laboratory's own standard uncertainty. It applies to the results recorded later."""

    retractable = True

    key: Col[str]
    standard_uncertainty: Col[Decimal | None]  # None returns to the default
    source: Col[str]
    dof: Col[int | None] = optional()  # with the next one: only for a measured precision
    simulated: Col[bool | None] = optional()


class HandoverRow(Row, table="handovers"):
    """A record that a sample was returned to the analyst, submitted for review, or closed."""

    revisable = ("sample_id",)

    sample_id: Col[int] = link("samples", index=True)
    desk: Col[str]
    comment: Col[str]


# Runs


class RunRow(Row, table="runs", indexes=("equipment_id started_on", "sample_id started_on")):
    """The start of a run, such as a calibration or a determination, with its settings."""

    revisable = ("equipment_id", "sample_id", "product", "room", "kind")

    number: Col[int] = column(unique=True)
    kind: Col[str]
    started_on: Col[date] = column(index=True)
    equipment_id: Col[int] = link("equipment")  # the item that is calibrated, checked or used
    sample_id: Col[int | None] = optional("samples")
    product: Col[str | None] = optional()
    fillings: Col[int]
    balance: Col[str | None] = optional()  # with the next two: instrument names in lab.toml
    thermometer: Col[str | None] = optional()
    meter: Col[str | None] = optional()
    settings: Col[dict[str, Any]]
    terms: Col[dict[str, Any] | None] = optional()  # the method's r, R and standard, if set
    room: Col[str | None] = optional()  # temperature, pressure and humidity
    import_id: Col[int | None] = optional("imports")
    names_operator: Col[bool | None] = optional()  # the spreadsheet named the operator
    request_key: Col[str | None] = optional(unique=True)
    # The ids of the runs that were open at the start. Rows are never updated, so this list is the
    # fast way to find open runs.
    alongside: Col[list[int]]


class StepRow(Row, table="steps"):
    """One attempt at a step of a run, whether it succeeded or failed."""

    revisable = (
        "value",
        "left_arm",
        "right_arm",
        "hydrometer_reading",
        "cell_c",
        "instrument_id",
        "certificate_id",
        "correction",
    )

    run_id: Col[int] = link("runs", index=True)
    name: Col[str]
    filling: Col[int]  # 0 if the step applies to the whole run
    performed_on: Col[date]
    failure: Col[str | None] = optional()  # the error message of a failed attempt
    instrument_id: Col[int | None] = optional("instruments", index=True)  # None if imported
    value: Col[Decimal | None] = optional()  # g, °C or g/mL, before calibration correction
    certificate_id: Col[int | None] = optional("equipment_certificates")
    correction: Col[Decimal | None] = optional()
    left_arm: Col[Decimal | None] = optional()
    right_arm: Col[Decimal | None] = optional()
    hydrometer_reading: Col[Decimal | None] = optional()
    cell_c: Col[Decimal | None] = optional()  # of a density meter
    watched_s: Col[float | None] = optional()  # how long a connected instrument was stable
    slope_per_min: Col[float | None] = optional()  # the drift during that time, in g or °C


class ReadingRow(Row, table="readings"):
    """One reading of a step, with the bytes that were sent and received."""

    step_id: Col[int] = link("steps", index=True)
    source: Col[str]
    taken_at: Col[datetime | None]  # None if imported, because a spreadsheet has only the date
    sent: Col[bytes]
    received: Col[bytes]
    value: Col[Decimal | None]  # None if the reply was not a reading
    unit: Col[str | None]
    stable: Col[bool | None]
    counted: Col[bool]


class DeviationRow(Row, table="deviations"):
    """A deviation from the method at one step, with the operator's justification."""

    retractable = True  # retracted when a data correction removes its cause

    step_id: Col[int] = link("steps", index=True)
    code: Col[str]
    text: Col[str]
    reason: Col[str | None]


class RepeatRow(Row, table="repeats"):
    """A record that a completed step is discarded and must be repeated."""

    run_id: Col[int] = link("runs", index=True)
    step_id: Col[int] = link("steps", unique=True)
    reason: Col[str]


class WaitRow(Row, table="waits"):
    """The start of a wait, with the pycnometer in the balance case or in the bath."""

    run_id: Col[int] = link("runs", index=True)


class ZeroCheckRow(Row, table="zero_checks"):
    """A zero reading of the balance after a weighing."""

    run_id: Col[int] = link("runs", index=True)
    step_id: Col[int] = link("steps")
    source: Col[str]
    sent: Col[bytes]
    received: Col[bytes]
    reading_g: Col[Decimal]
    moved: Col[bool]


class RunMarkRow(Row):
    """The columns shared by the records that change the status of a whole run."""

    retractable = True

    run_id: Col[int] = link("runs", index=True)
    reason: Col[str]


class AbandonmentRow(RunMarkRow, table="abandonments"):
    """A record that an unfinished run was abandoned."""


class WithdrawalRow(RunMarkRow, table="withdrawals"):
    """A record that a run's result was invalidated."""


class ExclusionRow(RunMarkRow, table="exclusions"):
    """A record that a determination is excluded from its sample's result."""


# Results


class ResultRow(VersionedRow):
    """The columns shared by all results. A run's latest result is the one that applies."""

    run_id: Col[int] = link("runs", index=True)
    performed_on: Col[date]


class CalibrationRow(ResultRow, table="calibrations", indexes=("equipment_id in_force_from",)):
    """The calibration of a graduated pycnometer: volume as a linear function of the scale sum."""

    equipment_id: Col[int] = link("equipment")
    in_force_from: Col[date]  # later than performed_on only if the clock was set back
    verdict: Col[str]
    intercept_ml: Col[float]
    slope_ml_per_unit: Col[float]
    max_deviation_divisions: Col[float]
    warnings: Col[list[str]]


class CalibrationPointRow(Row, table="calibration_points"):
    """One filling of a graduated pycnometer's calibration."""

    calibration_id: Col[int] = link("calibrations", index=True)
    filling: Col[int]
    empty_step_id: Col[int] = link("steps")
    filled_step_id: Col[int] = link("steps")
    temperature_step_id: Col[int] = link("steps")
    mass_g: Col[Decimal]
    scale_sum: Col[Decimal]
    temperature_c: Col[Decimal]
    volume_20c_ml: Col[float]
    deviation_divisions: Col[float]


class VolumeRow(ResultRow, table="volumes"):
    """The calibration of a fixed-volume pycnometer."""

    equipment_id: Col[int] = link("equipment", index=True)
    verdict: Col[str]
    volume_20c_ml: Col[float]
    empty_g: Col[Decimal]
    temperature_c: Col[Decimal]  # the mean of the bath temperatures
    warnings: Col[list[str]]
    # Set only if the volume comes from a calibration certificate, and not from water.
    certificate_id: Col[int | None] = optional("equipment_certificates")


class WaterCheckRow(ResultRow, table="water_checks", indexes=("meter_id step_id",)):
    """The result of checking a density meter with pure water."""

    meter_id: Col[int] = link("equipment")
    step_id: Col[int] = link("steps")
    temperature_c: Col[Decimal]
    water_g_ml: Col[Decimal]
    error_g_ml: Col[Decimal]
    limit_g_ml: Col[Decimal]
    passed: Col[bool]


class DeterminationRow(ResultRow, table="determinations"):
    """The result of one density determination, by any method."""

    temperature_step_id: Col[int] = link("steps")
    temperature_c: Col[Decimal]
    factor: Col[Decimal | None]  # M2 or M3 of ISO 5281
    density_20c_g_ml: Col[float | None]  # None if no standard gives the thermal expansion
    warnings: Col[list[str]]
    # By pycnometer:
    calibration_id: Col[int | None] = optional("calibrations", index=True)
    empty_step_id: Col[int | None] = optional("steps")
    filled_step_id: Col[int | None] = optional("steps")
    mass_g: Col[Decimal | None] = optional()
    scale_sum: Col[Decimal | None] = optional()
    volume_20c_ml: Col[float | None] = optional()
    # By hydrometer:
    hydrometer_certificate_id: Col[int | None] = optional("equipment_certificates")
    hydrometer_correction: Col[Decimal | None] = optional()
    # By the methods that report the density at `temperature_c`:
    density_g_ml: Col[float | None] = optional()
    relative_density: Col[float | None] = optional()
    volume_id: Col[int | None] = optional("volumes", index=True)
    water_check_id: Col[int | None] = optional("water_checks", index=True)


class BalanceCheckRow(ResultRow, table="balance_checks", indexes=("balance_id step_id",)):
    """The result of checking a balance with a check weight."""

    balance_id: Col[int] = link("equipment", index=True)
    step_id: Col[int] = link("steps")
    weight_certificate_id: Col[int | None] = link("equipment_certificates")
    reference_g: Col[Decimal]
    error_mg: Col[Decimal]
    limit_mg: Col[Decimal]
    passed: Col[bool]


# Imported spreadsheets


class ImportRow(Row, table="imports"):
    """One import of a spreadsheet, with its options."""

    file_id: Col[int] = link("files", index=True)
    options: Col[dict[str, Any]]


class ImportedSheetRow(Row, table="sheet_rows"):
    """An imported spreadsheet row, and the run and filling that it became."""

    import_id: Col[int] = link("imports", index=True)
    run_id: Col[int] = link("runs", index=True)
    row_number: Col[int]
    filling: Col[int]
    key: Col[str] = column(index=True)  # identifies the row across imports
    fingerprint: Col[str] = column(index=True)  # changes if the row's values change


# Accounts


class AccountRow(Row, table="accounts"):
    """A user account."""

    name: Col[str] = column(unique=True)


class AccountStateRow(Row, table="account_states"):
    """An account's role, status and password hash. The latest row applies."""

    account_id: Col[int] = link("accounts", index=True)
    role: Col[str]
    enabled: Col[bool]
    password_hash: Col[str] = column(info={"secret": True})


class AccountNameRow(Row, table="account_names"):
    """A person's name and title as printed on certificates. The latest row applies."""

    account_id: Col[int] = link("accounts", index=True)
    full_name: Col[str | None]
    title: Col[str | None]


class TokenRow(Row, table="tokens"):
    """An API token, stored as a hash."""

    account_id: Col[int] = link("accounts", index=True)
    label: Col[str]
    token_hash: Col[str] = column(unique=True, info={"secret": True})


class TokenRevocationRow(Row, table="token_revocations"):
    """The revocation of an API token."""

    token_id: Col[int] = link("tokens", unique=True)


# Certificates


class CertificateRow(VersionedRow, table="certificates"):
    """An issued test certificate. `file_id` refers to the signed PDF."""

    revisable = ("sample_id",)  # when its sample is renamed

    number: Col[int] = column(unique=True)
    sample_id: Col[int] = link("samples", index=True)
    product: Col[str]
    density_20c_g_ml: Col[Decimal | None]
    expanded_uncertainty_g_ml: Col[Decimal]
    simulated: Col[bool]
    reviewer_id: Col[int | None] = link("accounts")
    supersedes_id: Col[int | None] = link("certificates", unique=True)
    amendment_reason: Col[str | None]
    head_seq: Col[int]
    head_hash: Col[str]
    file_id: Col[int] = link("files")
    density_g_ml: Col[Decimal | None] = optional()  # with temperature_c: None in 1.0.0
    temperature_c: Col[Decimal | None] = optional()

    @property
    def density_and_temperature(self) -> tuple[Decimal, Decimal]:
        """The certified density in g/mL, and its temperature in °C."""
        if self.density_g_ml is None:
            return not_none(self.density_20c_g_ml), Decimal(20)
        return self.density_g_ml, not_none(self.temperature_c)


class CertificateSourceRow(Row, table="certificate_sources"):
    """A determination that a test certificate is based on."""

    certificate_id: Col[int] = link("certificates", index=True)
    determination_id: Col[int] = link("determinations", index=True)


class CertificateWithdrawalRow(Row, table="certificate_withdrawals"):
    """The withdrawal of a test certificate."""

    certificate_id: Col[int] = link("certificates", unique=True)
    reason: Col[str]


class JustificationRow(Row, table="answers"):
    """A reviewer's justification for issuing a certificate despite a finding."""

    certificate_id: Col[int] = link("certificates", index=True)
    code: Col[str]
    cause: Col[int]  # the id of the record that the finding is about; 0 if there is none
    finding: Col[str]
    reason: Col[str]


# Tanks


class TankRow(Row, table="tanks"):
    """A shore tank, or a tank of a vessel."""

    name: Col[str]
    key: Col[str] = column(index=True)  # the name without letter case and separators
    vessel: Col[str | None]


class TankTableRow(Row, table="tank_tables"):
    """One entry of a tank's tables, with the facts that the capacity table states."""

    retractable = True

    tank_id: Col[int] = link("tanks", index=True)
    issuer: Col[str | None] = optional()
    number: Col[str | None] = optional()
    calibrated_on: Col[date | None] = optional()
    expires_on: Col[date | None] = optional()
    reference_height_mm: Col[Decimal | None] = optional()
    shell: Col[str | None] = optional()  # the material
    table_temperature: Col[Decimal | None] = optional()
    table_temperature_scale: Col[str | None] = optional()
    insulated: Col[bool]
    roof_weight_kg: Col[Decimal | None] = optional()
    # One of the next two is set if the capacity table has already deducted the roof.
    roof_reference_density_g_ml: Col[Decimal | None] = optional()  # in air
    roof_reference_api: Col[Decimal | None] = optional()
    roof_volume_per_api: Col[Decimal | None] = optional()  # in the table's unit of volume
    critical_zone_low_mm: Col[Decimal | None] = optional()  # with the next: innages
    critical_zone_high_mm: Col[Decimal | None] = optional()
    ullage_offset_mm: Col[Decimal | None] = optional()
    tank_length_mm: Col[Decimal | None] = optional()
    vessel_length_mm: Col[Decimal | None] = optional()  # between perpendiculars
    parts: Col[dict[str, Any]]  # the units, columns and row counts of each table
    reading: Col[dict[str, Any]]  # how the files were read, and the warnings about them
    fingerprint: Col[str]  # of the tables' rows
    file_id: Col[int] = link("files")
    fractions_file_id: Col[int | None] = optional("files")
    trim_file_id: Col[int | None] = optional("files")
    list_file_id: Col[int | None] = optional("files")


class TankTablePageRow(Row, table="tank_table_pages", indexes=("table_id part number",)):
    """Consecutive rows of a capacity, trim or list table. Each row starts with its level in mm."""

    table_id: Col[int] = link("tank_tables")
    part: Col[str]
    number: Col[int]
    cells: Col[list[list[str | None]]]


# Cargo


class CustomProductRow(VersionedRow, table="custom_products"):
    """A product that the laboratory defined, with its fitted density curve."""

    name: Col[str] = column(index=True)
    inputs: Col[dict[str, Any]]
    curve: Col[dict[str, Any]]
    file_id: Col[int | None] = link("files")


class ConversionRow(VersionedRow, table="conversions"):
    """A recorded volume conversion, with its inputs and its result."""

    number: Col[int] = column(unique=True)
    reference: Col[str] = column(index=True)
    inputs: Col[dict[str, Any]]
    result: Col[dict[str, Any]]
    custom_product_id: Col[int | None] = link("custom_products")
    certificate_id: Col[int | None] = link("certificates", index=True)
    file_id: Col[int | None] = link("files")  # a certificate that was supplied as a PDF


class ConversionSourceRow(Row, table="conversion_sources"):
    """A determination that a conversion took its density from."""

    conversion_id: Col[int] = link("conversions", index=True)
    determination_id: Col[int] = link("determinations", index=True)


class ReportRow(VersionedRow, table="quantity_reports"):
    """An issued quantity report. Its signed PDF contains all its inputs and results."""

    number: Col[int] = column(unique=True)
    reference: Col[str] = column(index=True)
    tonnes_vacuo: Col[float]
    tonnes_air: Col[float]
    file_id: Col[int] = link("files")


class ReportSourceRow(Row, table="quantity_report_sources"):
    """A test certificate that a quantity report took a density from."""

    report_id: Col[int] = link("quantity_reports", index=True)
    certificate_id: Col[int] = link("certificates", index=True)


class ReportTableRow(Row, table="quantity_report_tables"):
    """A tank's capacity table from which a quantity report took a volume."""

    report_id: Col[int] = link("quantity_reports", index=True)
    table_id: Col[int] = link("tank_tables", index=True)
    gauged_on: Col[date]


class ReportProductRow(Row, table="quantity_report_products"):
    """A custom product's definition with which a quantity report corrected a volume."""

    report_id: Col[int] = link("quantity_reports", index=True)
    product_id: Col[int] = link("custom_products", index=True)


class ConventionRow(Row, table="conventions"):
    """A saved convention for quantity reports. The latest row with a given name applies."""

    name: Col[str]
    terms: Col[dict[str, Any] | None]  # None if the convention was removed


class JobDraftRow(Row, table="job_drafts"):
    """One version of an unfinished survey job. The latest row with a given number applies."""

    number: Col[int] = column(index=True)
    state: Col[str]  # saved, discarded or signed
    entries: Col[dict[str, Any]]  # as they were typed, and not validated
    report_id: Col[int | None] = link("quantity_reports")


class ReportWarningRow(Row, table="quantity_report_warnings"):
    """A warning that a quantity report prints. A later row can add a missing justification."""

    report_id: Col[int] = link("quantity_reports", index=True)
    code: Col[str]
    finding: Col[str]
    justification: Col[str | None]


class ReportReplacementRow(Row, table="quantity_report_replacements"):
    """A record that a quantity report was superseded by a revised report."""

    report_id: Col[int] = link("quantity_reports", unique=True)
    replacement_id: Col[int] = link("quantity_reports", unique=True)
    reason: Col[str]


class ReportWithdrawalRow(Row, table="quantity_report_withdrawals"):
    """The withdrawal of a quantity report."""

    report_id: Col[int] = link("quantity_reports", unique=True)
    reason: Col[str]


# Evidence for accreditation


class ProficiencyTestRow(Row, table="proficiency_tests"):
    """A sample's reported result in a proficiency test, with the organiser's values."""

    revisable = ("sample_id",)
    retractable = True

    number: Col[int] = column(unique=True)
    sample_id: Col[int] = link("samples", index=True)
    scheme: Col[str]
    tested_on: Col[date]
    base: Col[str | None]  # 15C or 60F; None if the density is as the method reports it
    density_g_ml: Col[Decimal]
    expanded_uncertainty_g_ml: Col[Decimal]
    coverage_factor: Col[Decimal]
    temperature_c: Col[Decimal]
    assigned_g_ml: Col[Decimal]
    sigma_g_ml: Col[Decimal]
    assigned_uncertainty_g_ml: Col[Decimal | None]  # expanded, with k = 2
    simulated: Col[bool]


class ProficiencyActionRow(Row, table="proficiency_actions"):
    """The cause of a poor proficiency score, and what was done. The latest row applies."""

    test_id: Col[int] = link("proficiency_tests", index=True)
    action: Col[str]


class MethodVerificationRow(VersionedRow, table="method_verifications"):
    """An issued method verification report. Its signed PDF contains all its data."""

    revisable = ("sample_id",)

    number: Col[int] = column(unique=True)
    sample_id: Col[int] = link("samples", index=True)  # the check liquid
    procedure: Col[str]
    verdict: Col[str]
    file_id: Col[int] = link("files")


class MethodVerificationSourceRow(Row, table="method_verification_sources"):
    """A determination that a method verification report is based on."""

    verification_id: Col[int] = link("method_verifications", index=True)
    determination_id: Col[int] = link("determinations", index=True)


class MethodVerificationWarningRow(Row, table="method_verification_warnings"):
    """A warning that a method verification report lost a finding without a reviewer's approval."""

    verification_id: Col[int] = link("method_verifications", index=True)
    finding: Col[str]


class MethodVerificationWithdrawalRow(Row, table="method_verification_withdrawals"):
    """The withdrawal of a method verification report."""

    verification_id: Col[int] = link("method_verifications", unique=True)
    reason: Col[str]


# LIMS integration


class ChangeRow(Row, table="changes"):
    """A change feed entry: a document was issued or changed status, or the lab was restored."""

    number: Col[int] = column(unique=True)
    kind: Col[str]
    reason: Col[str | None]
    came_at: Col[datetime]
    since: Col[int]  # the change was caused by the records after this id,
    as_of: Col[int]  # up to and including this id
    software: Col[str]
    certificate_id: Col[int | None] = optional("certificates", index=True)
    report_id: Col[int | None] = optional("quantity_reports", index=True)
    restore_id: Col[int | None] = optional("restores", index=True)


class LimsFileRow(Row, table="lims_files"):
    """A file that was written for the LIMS about one change."""

    change_id: Col[int] = link("changes", index=True)
    name: Col[str] = column(unique=True)
    again: Col[bool]  # a user asked for the file to be written again
    has_result: Col[bool]
    remark: Col[str | None]
    retest: Col[str | None]  # the ID that the file has instead of the sample ID
