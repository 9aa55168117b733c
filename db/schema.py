"""The tables. A record's `id` is its place in the ledger, so ids are unique across them all."""

from typing import Any

from sqlalchemy import (
    Boolean,
    Column,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)
from sqlalchemy.schema import SchemaItem

from db.columns import Computed, Day, Exact, Instant, Json

metadata = MetaData(naming_convention={"ix": "ix_%(table_name)s_%(column_0_N_name)s"})

ledger = Table(
    "ledger",
    metadata,
    Column("seq", Integer, primary_key=True, autoincrement=False),
    Column("table_name", Text, nullable=False),
    Column("recorded_at", Instant, nullable=False),
    Column("hash", Text, nullable=False),
)


def _records(name: str, *columns: SchemaItem) -> Table:
    return Table(
        name,
        metadata,
        Column("id", Integer, ForeignKey("ledger.seq"), primary_key=True, autoincrement=False),
        Column("recorded_at", Instant, nullable=False),
        Column("operator", Text, nullable=False),
        *columns,
    )


def _required(name: str, kind: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, **options)


def _link(name: str, table: str, *, optional: bool = False, **options: Any) -> Column[int]:
    return Column(name, Integer, ForeignKey(f"{table}.id"), nullable=optional, **options)


def _versions() -> tuple[Column[Any], ...]:
    """What computed a result, so that a later release can compute it the same way."""
    return _required("method", Text), _required("software", Text)


# What happened to the lab itself, such as a clock set back or a failed login.
events = _records("events", _required("kind", Text, index=True), _required("message", Text))

files = _records(
    "files",
    _required("name", Text),
    _required("sha256", Text, index=True),
    _required("content", LargeBinary),
)

# Equipment

equipment = _records(
    "equipment",
    _required("name", Text, unique=True),
    _required("kind", Text),
    Column("model", Text),
    Column("serial_number", Text),
    Column("location", Text),
    Column("scale_min", Exact),  # these three: each arm of a pycnometer
    Column("scale_max", Exact),
    Column("division", Exact),
    Column("nominal_g", Exact),  # of a check weight
)

equipment_certificates = _records(
    "equipment_certificates",
    _link("equipment_id", "equipment", index=True),
    Column("issuer", Text),
    Column("number", Text),
    Column("calibrated_on", Day),
    Column("due_on", Day),
    Column("expanded_uncertainty", Exact),
    Column("coverage_factor", Exact),
    _link("file_id", "files", optional=True),
)

corrections = _records(
    "corrections",
    _link("certificate_id", "equipment_certificates", index=True),
    _required("reading", Exact),
    _required("correction", Exact),
)

service_changes = _records(
    "service_changes",
    _link("equipment_id", "equipment", index=True),
    _required("in_service", Boolean),
    _required("reason", Text),
    Column("void_since", Day),  # results made with it from this day until now are withdrawn
)

# An instrument as it was found on its port, with all that is needed to parse its frames again.
instruments = _records(
    "instruments",
    _link("equipment_id", "equipment", index=True),
    _required("name", Text),
    _required("protocol", Text),
    Column("profile", Text),
    Column("port", Text),
    Column("model", Text),
    Column("serial_number", Text),
    Column("firmware", Text),
    _required("simulated", Boolean),
    _required("identity_frames", LargeBinary),
)

instrument_commands = _records(
    "instrument_commands",
    _link("instrument_id", "instruments", index=True),
    _required("command", Text),
    _required("sent", LargeBinary),
    _required("received", LargeBinary),
    Column("failure", Text),
)

# Samples

samples = _records("samples", _required("name", Text, unique=True))

sample_details = _records(
    "sample_details",
    _link("sample_id", "samples", index=True),
    Column("product", Text),
    Column("customer", Text),
    Column("contact", Text),
    Column("tank", Text),
    Column("lot", Text),
    Column("condition", Text),
    Column("sampled_by", Text),
    Column("sampled_on", Day),
    Column("received_on", Day),
)

check_liquids = _records(
    "check_liquids",
    _link("sample_id", "samples", index=True),
    _required("density_20c_g_ml", Exact),
)

# Runs

runs = _records(
    "runs",
    _required("number", Integer, unique=True),
    _required("kind", Text),
    _required("started_on", Day, index=True),
    _link("equipment_id", "equipment"),  # the pycnometer, hydrometer or check weight
    _link("sample_id", "samples", optional=True),
    Column("product", Text),
    _required("fillings", Integer),
    Column("balance", Text),  # these two: names in lab.toml
    Column("thermometer", Text),
    _required("settings", Json),
    _link("import_id", "imports", optional=True),
    Column("request_key", Text, unique=True),
    # The ids of the runs then open. With no row ever updated, this is how they are found quickly.
    _required("alongside", Json),
    Index(None, "equipment_id", "started_on"),
    Index(None, "sample_id", "started_on"),
)

steps = _records(
    "steps",
    _link("run_id", "runs", index=True),
    _required("name", Text),
    _required("filling", Integer),  # 0 where the step serves the whole run
    _required("performed_on", Day),
    Column("failure", Text),  # set on an attempt that did not count
    _link("instrument_id", "instruments", optional=True, index=True),
    Column("value", Exact),  # g or °C, before correction
    _link("certificate_id", "equipment_certificates", optional=True),
    Column("correction", Exact),
    Column("left_arm", Exact),
    Column("right_arm", Exact),
    Column("hydrometer_reading", Exact),
)

readings = _records(
    "readings",
    _link("step_id", "steps", index=True),
    _required("source", Text),
    Column("taken_at", Instant),  # a sheet gives only the day
    _required("sent", LargeBinary),
    _required("received", LargeBinary),
    Column("value", Exact),  # none where the reply was no reading
    Column("unit", Text),
    Column("stable", Boolean),
    _required("counted", Boolean),
)

deviations = _records(
    "deviations",
    _link("step_id", "steps", index=True),
    _required("code", Text),
    _required("text", Text),
    Column("reason", Text),
)

repeats = _records(
    "repeats",
    _link("run_id", "runs", index=True),
    _link("step_id", "steps", unique=True),
    _required("reason", Text),
)

abandonments = _records(
    "abandonments", _link("run_id", "runs", unique=True), _required("reason", Text)
)
withdrawals = _records(
    "withdrawals", _link("run_id", "runs", unique=True), _required("reason", Text)
)
exclusions = _records("exclusions", _link("run_id", "runs", unique=True), _required("reason", Text))

# Results

calibrations = _records(
    "calibrations",
    _link("run_id", "runs", unique=True),
    _link("equipment_id", "equipment"),
    _required("performed_on", Day),
    _required("in_force_from", Day),  # later than performed_on only if the clock was set back
    _required("verdict", Text),
    _required("intercept_ml", Computed),
    _required("slope_ml_per_unit", Computed),
    _required("max_deviation_divisions", Computed),
    _required("warnings", Json),
    *_versions(),
    Index(None, "equipment_id", "in_force_from"),
)

calibration_points = _records(
    "calibration_points",
    _link("calibration_id", "calibrations", index=True),
    _required("filling", Integer),
    _link("empty_step_id", "steps"),
    _link("filled_step_id", "steps"),
    _link("temperature_step_id", "steps"),
    _required("mass_g", Exact),
    _required("scale_sum", Exact),
    _required("temperature_c", Exact),
    _required("volume_20c_ml", Computed),
    _required("deviation_divisions", Computed),
)

determinations = _records(
    "determinations",
    _link("run_id", "runs", index=True),
    _required("performed_on", Day),
    _link("temperature_step_id", "steps"),
    _required("temperature_c", Exact),
    _required("factor", Exact),  # M2 or M3
    _required("density_20c_g_ml", Computed),
    _required("warnings", Json),
    *_versions(),
    # By pycnometer:
    _link("calibration_id", "calibrations", optional=True, index=True),
    _link("empty_step_id", "steps", optional=True),
    _link("filled_step_id", "steps", optional=True),
    Column("mass_g", Exact),
    Column("scale_sum", Exact),
    Column("volume_20c_ml", Computed),
    # By hydrometer:
    _link("hydrometer_certificate_id", "equipment_certificates", optional=True),
    Column("hydrometer_correction", Exact),
)

balance_checks = _records(
    "balance_checks",
    _link("run_id", "runs", unique=True),
    _link("balance_id", "equipment", index=True),
    _link("step_id", "steps"),
    _link("weight_certificate_id", "equipment_certificates", optional=True),
    _required("performed_on", Day),
    _required("reference_g", Exact),
    _required("error_mg", Exact),
    _required("limit_mg", Exact),
    _required("passed", Boolean),
    *_versions(),
)

# Bench sheets

imports = _records("imports", _link("file_id", "files", index=True), _required("options", Json))

sheet_rows = _records(
    "sheet_rows",
    _link("import_id", "imports", index=True),
    _link("run_id", "runs", index=True),
    _required("row_number", Integer),
    _required("filling", Integer),
    _required("key", Text, index=True),  # which row it is
    _required("fingerprint", Text, index=True),  # what it says
)

# People

accounts = _records("accounts", _required("name", Text, unique=True))

account_states = _records(
    "account_states",
    _link("account_id", "accounts", index=True),
    _required("role", Text),
    _required("enabled", Boolean),
    _required("password_hash", Text, info={"secret": True}),
)

tokens = _records(
    "tokens",
    _link("account_id", "accounts", index=True),
    _required("label", Text),
    _required("token_hash", Text, unique=True, info={"secret": True}),
)

token_revocations = _records("token_revocations", _link("token_id", "tokens", unique=True))

# Certificates

certificates = _records(
    "certificates",
    _required("number", Integer, unique=True),
    _link("sample_id", "samples", index=True),
    _required("product", Text),
    _required("density_20c_g_ml", Exact),
    _required("expanded_uncertainty_g_ml", Exact),
    _required("simulated", Boolean),
    _link("reviewer_id", "accounts", optional=True),
    _link("supersedes_id", "certificates", optional=True, unique=True),
    Column("amendment_reason", Text),
    _required("head_seq", Integer),
    _required("head_hash", Text),
    _link("file_id", "files"),
    *_versions(),
)

certificate_sources = _records(
    "certificate_sources",
    _link("certificate_id", "certificates", index=True),
    _link("determination_id", "determinations", index=True),
)

certificate_withdrawals = _records(
    "certificate_withdrawals",
    _link("certificate_id", "certificates", unique=True),
    _required("reason", Text),
)

# Volume correction

custom_products = _records(
    "custom_products",
    _required("name", Text, index=True),
    _required("inputs", Json),
    _required("curve", Json),
    _link("file_id", "files", optional=True),
    *_versions(),
)

conversions = _records(
    "conversions",
    _required("number", Integer, unique=True),
    _required("reference", Text, index=True),
    _required("inputs", Json),
    _required("result", Json),
    _link("custom_product_id", "custom_products", optional=True),
    _link("certificate_id", "certificates", optional=True, index=True),
    _link("file_id", "files", optional=True),  # a certificate that came as a PDF
    *_versions(),
)

conversion_sources = _records(
    "conversion_sources",
    _link("conversion_id", "conversions", index=True),
    _link("determination_id", "determinations", index=True),
)

RECORD_TABLES = {name: table for name, table in metadata.tables.items() if table is not ledger}
