"""Format 0001: the first tables."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.schema import SchemaItem

revision = "0001"
down_revision = None


def _records(name: str, *columns: SchemaItem) -> None:
    op.create_table(
        name,
        sa.Column(
            "id", sa.Integer, sa.ForeignKey("ledger.seq"), primary_key=True, autoincrement=False
        ),
        sa.Column("recorded_at", sa.Text, nullable=False),
        sa.Column("operator", sa.Text, nullable=False),
        *columns,
    )


def upgrade() -> None:
    op.create_table(
        "ledger",
        sa.Column("seq", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("table_name", sa.Text, nullable=False),
        sa.Column("recorded_at", sa.Text, nullable=False),
        sa.Column("hash", sa.Text, nullable=False),
    )
    _records("accounts", sa.Column("name", sa.Text, nullable=False, unique=True))
    _records(
        "equipment",
        sa.Column("name", sa.Text, nullable=False, unique=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("model", sa.Text),
        sa.Column("serial_number", sa.Text),
        sa.Column("location", sa.Text),
        sa.Column("scale_min", sa.Text),
        sa.Column("scale_max", sa.Text),
        sa.Column("division", sa.Text),
        sa.Column("nominal_g", sa.Text),
    )
    _records(
        "events",
        sa.Column("kind", sa.Text, nullable=False, index=True),
        sa.Column("message", sa.Text, nullable=False),
    )
    _records(
        "files",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("sha256", sa.Text, nullable=False, index=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    _records("samples", sa.Column("name", sa.Text, nullable=False, unique=True))
    _records(
        "account_states",
        sa.Column(
            "account_id", sa.Integer, sa.ForeignKey("accounts.id"), nullable=False, index=True
        ),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("enabled", sa.Boolean, nullable=False),
        sa.Column("password_hash", sa.Text, nullable=False),
    )
    _records(
        "certificates",
        sa.Column("number", sa.Integer, nullable=False, unique=True),
        sa.Column("sample_id", sa.Integer, sa.ForeignKey("samples.id"), nullable=False, index=True),
        sa.Column("product", sa.Text, nullable=False),
        sa.Column("density_20c_g_ml", sa.Text, nullable=False),
        sa.Column("expanded_uncertainty_g_ml", sa.Text, nullable=False),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.Column("reviewer_id", sa.Integer, sa.ForeignKey("accounts.id")),
        sa.Column("supersedes_id", sa.Integer, sa.ForeignKey("certificates.id"), unique=True),
        sa.Column("amendment_reason", sa.Text),
        sa.Column("head_seq", sa.Integer, nullable=False),
        sa.Column("head_hash", sa.Text, nullable=False),
        sa.Column("file_id", sa.Integer, sa.ForeignKey("files.id"), nullable=False),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("software", sa.Text, nullable=False),
    )
    _records(
        "check_liquids",
        sa.Column("sample_id", sa.Integer, sa.ForeignKey("samples.id"), nullable=False, index=True),
        sa.Column("density_20c_g_ml", sa.Text, nullable=False),
    )
    _records(
        "custom_products",
        sa.Column("name", sa.Text, nullable=False, index=True),
        sa.Column("inputs", sa.Text, nullable=False),
        sa.Column("curve", sa.Text, nullable=False),
        sa.Column("file_id", sa.Integer, sa.ForeignKey("files.id")),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("software", sa.Text, nullable=False),
    )
    _records(
        "equipment_certificates",
        sa.Column(
            "equipment_id", sa.Integer, sa.ForeignKey("equipment.id"), nullable=False, index=True
        ),
        sa.Column("issuer", sa.Text),
        sa.Column("number", sa.Text),
        sa.Column("calibrated_on", sa.Text),
        sa.Column("due_on", sa.Text),
        sa.Column("expanded_uncertainty", sa.Text),
        sa.Column("coverage_factor", sa.Text),
        sa.Column("file_id", sa.Integer, sa.ForeignKey("files.id")),
    )
    _records(
        "imports",
        sa.Column("file_id", sa.Integer, sa.ForeignKey("files.id"), nullable=False, index=True),
        sa.Column("options", sa.Text, nullable=False),
    )
    _records(
        "instruments",
        sa.Column(
            "equipment_id", sa.Integer, sa.ForeignKey("equipment.id"), nullable=False, index=True
        ),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("protocol", sa.Text, nullable=False),
        sa.Column("profile", sa.Text),
        sa.Column("port", sa.Text),
        sa.Column("model", sa.Text),
        sa.Column("serial_number", sa.Text),
        sa.Column("firmware", sa.Text),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.Column("identity_frames", sa.LargeBinary, nullable=False),
    )
    _records(
        "sample_details",
        sa.Column("sample_id", sa.Integer, sa.ForeignKey("samples.id"), nullable=False, index=True),
        sa.Column("product", sa.Text),
        sa.Column("customer", sa.Text),
        sa.Column("contact", sa.Text),
        sa.Column("tank", sa.Text),
        sa.Column("lot", sa.Text),
        sa.Column("condition", sa.Text),
        sa.Column("sampled_by", sa.Text),
        sa.Column("sampled_on", sa.Text),
        sa.Column("received_on", sa.Text),
    )
    _records(
        "service_changes",
        sa.Column(
            "equipment_id", sa.Integer, sa.ForeignKey("equipment.id"), nullable=False, index=True
        ),
        sa.Column("in_service", sa.Boolean, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("void_since", sa.Text),
    )
    _records(
        "tokens",
        sa.Column(
            "account_id", sa.Integer, sa.ForeignKey("accounts.id"), nullable=False, index=True
        ),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("token_hash", sa.Text, nullable=False, unique=True),
    )
    _records(
        "certificate_withdrawals",
        sa.Column(
            "certificate_id",
            sa.Integer,
            sa.ForeignKey("certificates.id"),
            nullable=False,
            unique=True,
        ),
        sa.Column("reason", sa.Text, nullable=False),
    )
    _records(
        "conversions",
        sa.Column("number", sa.Integer, nullable=False, unique=True),
        sa.Column("reference", sa.Text, nullable=False, index=True),
        sa.Column("inputs", sa.Text, nullable=False),
        sa.Column("result", sa.Text, nullable=False),
        sa.Column("custom_product_id", sa.Integer, sa.ForeignKey("custom_products.id")),
        sa.Column("certificate_id", sa.Integer, sa.ForeignKey("certificates.id"), index=True),
        sa.Column("file_id", sa.Integer, sa.ForeignKey("files.id")),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("software", sa.Text, nullable=False),
    )
    _records(
        "corrections",
        sa.Column(
            "certificate_id",
            sa.Integer,
            sa.ForeignKey("equipment_certificates.id"),
            nullable=False,
            index=True,
        ),
        sa.Column("reading", sa.Text, nullable=False),
        sa.Column("correction", sa.Text, nullable=False),
    )
    _records(
        "instrument_commands",
        sa.Column(
            "instrument_id", sa.Integer, sa.ForeignKey("instruments.id"), nullable=False, index=True
        ),
        sa.Column("command", sa.Text, nullable=False),
        sa.Column("sent", sa.LargeBinary, nullable=False),
        sa.Column("received", sa.LargeBinary, nullable=False),
        sa.Column("failure", sa.Text),
    )
    _records(
        "runs",
        sa.Column("number", sa.Integer, nullable=False, unique=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("started_on", sa.Text, nullable=False, index=True),
        sa.Column("equipment_id", sa.Integer, sa.ForeignKey("equipment.id"), nullable=False),
        sa.Column("sample_id", sa.Integer, sa.ForeignKey("samples.id")),
        sa.Column("product", sa.Text),
        sa.Column("fillings", sa.Integer, nullable=False),
        sa.Column("balance", sa.Text),
        sa.Column("thermometer", sa.Text),
        sa.Column("settings", sa.Text, nullable=False),
        sa.Column("import_id", sa.Integer, sa.ForeignKey("imports.id")),
        sa.Column("request_key", sa.Text, unique=True),
        sa.Column("alongside", sa.Text, nullable=False),
        sa.Index("ix_runs_equipment_id_started_on", "equipment_id", "started_on"),
        sa.Index("ix_runs_sample_id_started_on", "sample_id", "started_on"),
    )
    _records(
        "token_revocations",
        sa.Column("token_id", sa.Integer, sa.ForeignKey("tokens.id"), nullable=False, unique=True),
    )
    _records(
        "abandonments",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), nullable=False, unique=True),
        sa.Column("reason", sa.Text, nullable=False),
    )
    _records(
        "calibrations",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), nullable=False, unique=True),
        sa.Column("equipment_id", sa.Integer, sa.ForeignKey("equipment.id"), nullable=False),
        sa.Column("performed_on", sa.Text, nullable=False),
        sa.Column("in_force_from", sa.Text, nullable=False),
        sa.Column("verdict", sa.Text, nullable=False),
        sa.Column("intercept_ml", sa.Double, nullable=False),
        sa.Column("slope_ml_per_unit", sa.Double, nullable=False),
        sa.Column("max_deviation_divisions", sa.Double, nullable=False),
        sa.Column("warnings", sa.Text, nullable=False),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("software", sa.Text, nullable=False),
        sa.Index("ix_calibrations_equipment_id_in_force_from", "equipment_id", "in_force_from"),
    )
    _records(
        "exclusions",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), nullable=False, unique=True),
        sa.Column("reason", sa.Text, nullable=False),
    )
    _records(
        "sheet_rows",
        sa.Column("import_id", sa.Integer, sa.ForeignKey("imports.id"), nullable=False, index=True),
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), nullable=False, index=True),
        sa.Column("row_number", sa.Integer, nullable=False),
        sa.Column("filling", sa.Integer, nullable=False),
        sa.Column("key", sa.Text, nullable=False, index=True),
        sa.Column("fingerprint", sa.Text, nullable=False, index=True),
    )
    _records(
        "steps",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), nullable=False, index=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("filling", sa.Integer, nullable=False),
        sa.Column("performed_on", sa.Text, nullable=False),
        sa.Column("failure", sa.Text),
        sa.Column("instrument_id", sa.Integer, sa.ForeignKey("instruments.id"), index=True),
        sa.Column("value", sa.Text),
        sa.Column("certificate_id", sa.Integer, sa.ForeignKey("equipment_certificates.id")),
        sa.Column("correction", sa.Text),
        sa.Column("left_arm", sa.Text),
        sa.Column("right_arm", sa.Text),
        sa.Column("hydrometer_reading", sa.Text),
    )
    _records(
        "withdrawals",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), nullable=False, unique=True),
        sa.Column("reason", sa.Text, nullable=False),
    )
    _records(
        "balance_checks",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), nullable=False, unique=True),
        sa.Column(
            "balance_id", sa.Integer, sa.ForeignKey("equipment.id"), nullable=False, index=True
        ),
        sa.Column("step_id", sa.Integer, sa.ForeignKey("steps.id"), nullable=False),
        sa.Column("weight_certificate_id", sa.Integer, sa.ForeignKey("equipment_certificates.id")),
        sa.Column("performed_on", sa.Text, nullable=False),
        sa.Column("reference_g", sa.Text, nullable=False),
        sa.Column("error_mg", sa.Text, nullable=False),
        sa.Column("limit_mg", sa.Text, nullable=False),
        sa.Column("passed", sa.Boolean, nullable=False),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("software", sa.Text, nullable=False),
    )
    _records(
        "calibration_points",
        sa.Column(
            "calibration_id",
            sa.Integer,
            sa.ForeignKey("calibrations.id"),
            nullable=False,
            index=True,
        ),
        sa.Column("filling", sa.Integer, nullable=False),
        sa.Column("empty_step_id", sa.Integer, sa.ForeignKey("steps.id"), nullable=False),
        sa.Column("filled_step_id", sa.Integer, sa.ForeignKey("steps.id"), nullable=False),
        sa.Column("temperature_step_id", sa.Integer, sa.ForeignKey("steps.id"), nullable=False),
        sa.Column("mass_g", sa.Text, nullable=False),
        sa.Column("scale_sum", sa.Text, nullable=False),
        sa.Column("temperature_c", sa.Text, nullable=False),
        sa.Column("volume_20c_ml", sa.Double, nullable=False),
        sa.Column("deviation_divisions", sa.Double, nullable=False),
    )
    _records(
        "determinations",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), nullable=False, index=True),
        sa.Column("performed_on", sa.Text, nullable=False),
        sa.Column("temperature_step_id", sa.Integer, sa.ForeignKey("steps.id"), nullable=False),
        sa.Column("temperature_c", sa.Text, nullable=False),
        sa.Column("factor", sa.Text, nullable=False),
        sa.Column("density_20c_g_ml", sa.Double, nullable=False),
        sa.Column("warnings", sa.Text, nullable=False),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("software", sa.Text, nullable=False),
        sa.Column("calibration_id", sa.Integer, sa.ForeignKey("calibrations.id"), index=True),
        sa.Column("empty_step_id", sa.Integer, sa.ForeignKey("steps.id")),
        sa.Column("filled_step_id", sa.Integer, sa.ForeignKey("steps.id")),
        sa.Column("mass_g", sa.Text),
        sa.Column("scale_sum", sa.Text),
        sa.Column("volume_20c_ml", sa.Double),
        sa.Column(
            "hydrometer_certificate_id", sa.Integer, sa.ForeignKey("equipment_certificates.id")
        ),
        sa.Column("hydrometer_correction", sa.Text),
    )
    _records(
        "deviations",
        sa.Column("step_id", sa.Integer, sa.ForeignKey("steps.id"), nullable=False, index=True),
        sa.Column("code", sa.Text, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("reason", sa.Text),
    )
    _records(
        "readings",
        sa.Column("step_id", sa.Integer, sa.ForeignKey("steps.id"), nullable=False, index=True),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("taken_at", sa.Text),
        sa.Column("sent", sa.LargeBinary, nullable=False),
        sa.Column("received", sa.LargeBinary, nullable=False),
        sa.Column("value", sa.Text),
        sa.Column("unit", sa.Text),
        sa.Column("stable", sa.Boolean),
        sa.Column("counted", sa.Boolean, nullable=False),
    )
    _records(
        "repeats",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), nullable=False, index=True),
        sa.Column("step_id", sa.Integer, sa.ForeignKey("steps.id"), nullable=False, unique=True),
        sa.Column("reason", sa.Text, nullable=False),
    )
    _records(
        "certificate_sources",
        sa.Column(
            "certificate_id",
            sa.Integer,
            sa.ForeignKey("certificates.id"),
            nullable=False,
            index=True,
        ),
        sa.Column(
            "determination_id",
            sa.Integer,
            sa.ForeignKey("determinations.id"),
            nullable=False,
            index=True,
        ),
    )
    _records(
        "conversion_sources",
        sa.Column(
            "conversion_id", sa.Integer, sa.ForeignKey("conversions.id"), nullable=False, index=True
        ),
        sa.Column(
            "determination_id",
            sa.Integer,
            sa.ForeignKey("determinations.id"),
            nullable=False,
            index=True,
        ),
    )
