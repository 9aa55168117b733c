"""The tables, under the subjects that own them."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

from sqlalchemy import Column, Integer, Table, Text

from db.columns import Instant
from db.rows import Col, Row, column, link, metadata, not_none, optional

ledger = Table(
    "ledger",
    metadata,
    Column("seq", Integer, primary_key=True, autoincrement=False),
    Column("table_name", Text, nullable=False),
    Column("recorded_at", Instant, nullable=False),
    Column("hash", Text, nullable=False),
)


class Versioned(Row):
    """It names what computed it, so that a later release can compute it the same way."""

    method: Col[str]
    software: Col[str]


class EventRow(Row, table="events"):
    """What happened to the lab itself, such as a clock set back or a failed login."""

    kind: Col[str] = column(index=True)
    message: Col[str]


class RestoreRow(Row, table="restores"):
    """The lab was made from a backup. Whatever was recorded after that is lost to it."""

    backup: Col[str]
    backup_made_at: Col[datetime]
    next_certificate: Col[int]  # these two: no paper gets a lower number from here on
    next_report: Col[int]


class FileRow(Row, table="files"):
    name: Col[str]
    sha256: Col[str] = column(index=True)
    content: Col[bytes]


# Corrections. `Records` reads every row as these leave it.


class RevisionRow(Row, table="revisions", indexes=("table_name column_name",)):
    """One column of an earlier record has a new value. Both values are in their stored form."""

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
    scale_min: Col[Decimal | None] = optional()  # these three: each arm of a pycnometer
    scale_max: Col[Decimal | None] = optional()
    division: Col[Decimal | None] = optional()
    nominal_g: Col[Decimal | None] = optional()  # of a check weight
    glass: Col[str | None] = optional()  # of a fixed-volume pycnometer, and of nothing else


class EquipmentCertificateRow(Row, table="equipment_certificates"):
    retractable = True

    equipment_id: Col[int] = link("equipment", index=True)
    issuer: Col[str | None]
    number: Col[str | None]
    calibrated_on: Col[date | None]
    due_on: Col[date | None]
    expanded_uncertainty: Col[Decimal | None]
    coverage_factor: Col[Decimal | None]
    file_id: Col[int | None] = optional("files")


class CorrectionRow(Row, table="corrections"):
    certificate_id: Col[int] = link("equipment_certificates", index=True)
    reading: Col[Decimal]
    correction: Col[Decimal]


class ServiceChangeRow(Row, table="service_changes"):
    retractable = True

    equipment_id: Col[int] = link("equipment", index=True)
    in_service: Col[bool]
    reason: Col[str]
    void_since: Col[date | None] = optional()  # its results from this day until now are withdrawn
    results_stand: Col[bool | None] = optional()  # it was right until now


class InstrumentRow(Row, table="instruments"):
    """An instrument as it was found on its port, with all that it takes to parse its frames."""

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


class CommandRow(Row, table="instrument_commands"):
    instrument_id: Col[int] = link("instruments", index=True)
    command: Col[str]
    sent: Col[bytes]
    received: Col[bytes]
    failure: Col[str | None]


# Samples


class SampleRow(Row, table="samples"):
    name: Col[str] = column(unique=True)


class SampleDetailsRow(Row, table="sample_details"):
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
    spec: Col[str | None] = optional()  # by its name


class SpecRow(Row, table="specs"):
    """A customer's limits, as they were written. The last of a name counts."""

    name: Col[str] = column(index=True)
    minimum: Col[Decimal | None]
    maximum: Col[Decimal | None]
    unit: Col[str | None]  # a relative density has none
    at: Col[str]
    rule: Col[str]
    reason: Col[str | None] = optional()  # why it replaces the one before


class CheckLiquidRow(Row, table="check_liquids"):
    revisable = ("sample_id",)
    retractable = True

    sample_id: Col[int] = link("samples", index=True)
    density_20c_g_ml: Col[Decimal]


class HandoverRow(Row, table="handovers"):
    """A sample is sent back to the bench, up for review, or off the lists."""

    revisable = ("sample_id",)

    sample_id: Col[int] = link("samples", index=True)
    desk: Col[str]
    comment: Col[str]


# Runs


class RunRow(Row, table="runs", indexes=("equipment_id started_on", "sample_id started_on")):
    revisable = ("equipment_id", "sample_id", "product", "room")

    number: Col[int] = column(unique=True)
    kind: Col[str]
    started_on: Col[date] = column(index=True)
    equipment_id: Col[int] = link("equipment")  # what it is of, or is done with
    sample_id: Col[int | None] = optional("samples")
    product: Col[str | None] = optional()
    fillings: Col[int]
    balance: Col[str | None] = optional()  # these three: names in lab.toml
    thermometer: Col[str | None] = optional()
    meter: Col[str | None] = optional()
    settings: Col[dict[str, Any]]
    terms: Col[dict[str, Any] | None] = optional()  # its method's r, R and standard, if any is set
    room: Col[str | None] = optional()  # temperature, pressure and humidity
    import_id: Col[int | None] = optional("imports")
    names_operator: Col[bool | None] = optional()  # the sheet said who did the work
    request_key: Col[str | None] = optional(unique=True)
    # The ids of the runs then open. With no row ever updated, this is how they are found quickly.
    alongside: Col[list[int]]


class StepRow(Row, table="steps"):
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
    filling: Col[int]  # 0 where the step serves the whole run
    performed_on: Col[date]
    failure: Col[str | None] = optional()  # set on an attempt that did not count
    instrument_id: Col[int | None] = optional("instruments", index=True)  # a sheet names none
    value: Col[Decimal | None] = optional()  # g, °C or g/mL, before correction
    certificate_id: Col[int | None] = optional("equipment_certificates")
    correction: Col[Decimal | None] = optional()
    left_arm: Col[Decimal | None] = optional()
    right_arm: Col[Decimal | None] = optional()
    hydrometer_reading: Col[Decimal | None] = optional()
    cell_c: Col[Decimal | None] = optional()  # of a density meter
    watched_s: Col[float | None] = optional()  # how long a wired instrument held steady
    slope_per_min: Col[float | None] = optional()  # g or °C, meanwhile


class ReadingRow(Row, table="readings"):
    step_id: Col[int] = link("steps", index=True)
    source: Col[str]
    taken_at: Col[datetime | None]  # a sheet gives only the day
    sent: Col[bytes]
    received: Col[bytes]
    value: Col[Decimal | None]  # none where the reply was no reading
    unit: Col[str | None]
    stable: Col[bool | None]
    counted: Col[bool]


class DeviationRow(Row, table="deviations"):
    retractable = True  # by a correction of what it was about

    step_id: Col[int] = link("steps", index=True)
    code: Col[str]
    text: Col[str]
    reason: Col[str | None]


class RepeatRow(Row, table="repeats"):
    run_id: Col[int] = link("runs", index=True)
    step_id: Col[int] = link("steps", unique=True)
    reason: Col[str]


class WaitRow(Row, table="waits"):
    """The vessel hangs in the balance case, or stands in the bath, from now on."""

    run_id: Col[int] = link("runs", index=True)


class ZeroCheckRow(Row, table="zero_checks"):
    """The empty pan, after a weighing."""

    run_id: Col[int] = link("runs", index=True)
    step_id: Col[int] = link("steps")
    source: Col[str]
    sent: Col[bytes]
    received: Col[bytes]
    reading_g: Col[Decimal]
    moved: Col[bool]


class Mark(Row):
    """A second thought about a whole run."""

    retractable = True

    run_id: Col[int] = link("runs", index=True)
    reason: Col[str]


class AbandonmentRow(Mark, table="abandonments"):
    pass


class WithdrawalRow(Mark, table="withdrawals"):
    pass


class ExclusionRow(Mark, table="exclusions"):
    pass


# Results


class ResultRow(Versioned):
    """Of a run's results, the last is the one that counts."""

    run_id: Col[int] = link("runs", index=True)
    performed_on: Col[date]


class CalibrationRow(ResultRow, table="calibrations", indexes=("equipment_id in_force_from",)):
    equipment_id: Col[int] = link("equipment")
    in_force_from: Col[date]  # later than performed_on only if the clock was set back
    verdict: Col[str]
    intercept_ml: Col[float]
    slope_ml_per_unit: Col[float]
    max_deviation_divisions: Col[float]
    warnings: Col[list[str]]


class PointRow(Row, table="calibration_points"):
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
    temperature_c: Col[Decimal]  # the mean of its baths
    warnings: Col[list[str]]


class WaterCheckRow(ResultRow, table="water_checks", indexes=("meter_id step_id",)):
    meter_id: Col[int] = link("equipment")
    step_id: Col[int] = link("steps")
    temperature_c: Col[Decimal]
    water_g_ml: Col[Decimal]
    error_g_ml: Col[Decimal]
    limit_g_ml: Col[Decimal]
    passed: Col[bool]


class DeterminationRow(ResultRow, table="determinations"):
    temperature_step_id: Col[int] = link("steps")
    temperature_c: Col[Decimal]
    factor: Col[Decimal | None]  # M2 or M3 of ISO 5281
    density_20c_g_ml: Col[float | None]  # none where no standard gives the expansion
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
    # By the methods that state it at `temperature_c`:
    density_g_ml: Col[float | None] = optional()
    relative_density: Col[float | None] = optional()
    volume_id: Col[int | None] = optional("volumes", index=True)
    water_check_id: Col[int | None] = optional("water_checks", index=True)


class BalanceCheckRow(ResultRow, table="balance_checks", indexes=("balance_id step_id",)):
    balance_id: Col[int] = link("equipment", index=True)
    step_id: Col[int] = link("steps")
    weight_certificate_id: Col[int | None] = link("equipment_certificates")
    reference_g: Col[Decimal]
    error_mg: Col[Decimal]
    limit_mg: Col[Decimal]
    passed: Col[bool]


# Bench sheets


class ImportRow(Row, table="imports"):
    file_id: Col[int] = link("files", index=True)
    options: Col[dict[str, Any]]


class SheetRow(Row, table="sheet_rows"):
    import_id: Col[int] = link("imports", index=True)
    run_id: Col[int] = link("runs", index=True)
    row_number: Col[int]
    filling: Col[int]
    key: Col[str] = column(index=True)  # which row it is
    fingerprint: Col[str] = column(index=True)  # what it says


# People


class AccountRow(Row, table="accounts"):
    name: Col[str] = column(unique=True)


class AccountStateRow(Row, table="account_states"):
    account_id: Col[int] = link("accounts", index=True)
    role: Col[str]
    enabled: Col[bool]
    password_hash: Col[str] = column(info={"secret": True})


class AccountNameRow(Row, table="account_names"):
    """How a person is named on certificates. The last one counts."""

    account_id: Col[int] = link("accounts", index=True)
    full_name: Col[str | None]
    title: Col[str | None]


class TokenRow(Row, table="tokens"):
    account_id: Col[int] = link("accounts", index=True)
    label: Col[str]
    token_hash: Col[str] = column(unique=True, info={"secret": True})


class TokenRevocationRow(Row, table="token_revocations"):
    token_id: Col[int] = link("tokens", unique=True)


# Certificates


class CertificateRow(Versioned, table="certificates"):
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
    density_g_ml: Col[Decimal | None] = optional()  # these two: none from release 1.0.0
    temperature_c: Col[Decimal | None] = optional()

    @property
    def certified(self) -> tuple[Decimal, Decimal]:
        """The density, and its temperature."""
        if self.density_g_ml is None:
            return not_none(self.density_20c_g_ml), Decimal(20)
        return self.density_g_ml, not_none(self.temperature_c)


class CertificateSourceRow(Row, table="certificate_sources"):
    certificate_id: Col[int] = link("certificates", index=True)
    determination_id: Col[int] = link("determinations", index=True)


class CertificateWithdrawalRow(Row, table="certificate_withdrawals"):
    certificate_id: Col[int] = link("certificates", unique=True)
    reason: Col[str]


class AnswerRow(Row, table="answers"):
    """A reviewer's reason for issuing a certificate in spite of a finding."""

    certificate_id: Col[int] = link("certificates", index=True)
    code: Col[str]
    cause: Col[int]  # the id of the record that the finding is about; 0 if there is none
    finding: Col[str]
    reason: Col[str]


# Cargo


class CustomProductRow(Versioned, table="custom_products"):
    name: Col[str] = column(index=True)
    inputs: Col[dict[str, Any]]
    curve: Col[dict[str, Any]]
    file_id: Col[int | None] = link("files")


class ConversionRow(Versioned, table="conversions"):
    number: Col[int] = column(unique=True)
    reference: Col[str] = column(index=True)
    inputs: Col[dict[str, Any]]
    result: Col[dict[str, Any]]
    custom_product_id: Col[int | None] = link("custom_products")
    certificate_id: Col[int | None] = link("certificates", index=True)
    file_id: Col[int | None] = link("files")  # a certificate that came as a PDF


class ConversionSourceRow(Row, table="conversion_sources"):
    conversion_id: Col[int] = link("conversions", index=True)
    determination_id: Col[int] = link("determinations", index=True)


class ReportRow(Versioned, table="quantity_reports"):
    """Its signed PDF holds its inputs, and all that it states."""

    number: Col[int] = column(unique=True)
    reference: Col[str] = column(index=True)
    tonnes_vacuo: Col[float]
    tonnes_air: Col[float]
    file_id: Col[int] = link("files")


class ReportSourceRow(Row, table="quantity_report_sources"):
    report_id: Col[int] = link("quantity_reports", index=True)
    certificate_id: Col[int] = link("certificates", index=True)


class ReportWithdrawalRow(Row, table="quantity_report_withdrawals"):
    report_id: Col[int] = link("quantity_reports", unique=True)
    reason: Col[str]


# Other programs


class ChangeRow(Row, table="changes"):
    """What the feed tells: a paper was issued or changed its standing, or the lab was restored."""

    number: Col[int] = column(unique=True)
    kind: Col[str]
    reason: Col[str | None]
    came_at: Col[datetime]
    since: Col[int]  # it came of the records after this one,
    as_of: Col[int]  # up to this one
    software: Col[str]
    certificate_id: Col[int | None] = optional("certificates", index=True)
    report_id: Col[int | None] = optional("quantity_reports", index=True)
    restore_id: Col[int | None] = optional("restores", index=True)


class LimsFileRow(Row, table="lims_files"):
    change_id: Col[int] = link("changes", index=True)
    name: Col[str] = column(unique=True)
    again: Col[bool]  # a person asked for it
    has_result: Col[bool]
    remark: Col[str | None]
