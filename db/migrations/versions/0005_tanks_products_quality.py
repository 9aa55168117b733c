"""Format 0005: tanks, named products, sample sets, control limits and proficiency tests.

No stored row changes.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def _create_table(name: str, *columns: sa.Column[Any]) -> None:
    """Create a table with the three columns that every record has, and the given columns."""
    op.create_table(
        name,
        sa.Column(
            "id", sa.Integer, sa.ForeignKey("ledger.seq"), primary_key=True, autoincrement=False
        ),
        sa.Column("recorded_at", sa.Text, nullable=False),
        sa.Column("operator", sa.Text, nullable=False),
        *columns,
    )


def _add_accreditation_evidence() -> None:
    def link(name: str, table: str, *, is_unique: bool = False) -> sa.Column[Any]:
        key = sa.ForeignKey(f"{table}.id")
        return sa.Column(
            name, sa.Integer, key, nullable=False, unique=is_unique, index=not is_unique
        )

    def texts(*names: str) -> list[sa.Column[Any]]:
        return [sa.Column(name, sa.Text, nullable=False) for name in names]

    _create_table(
        "proficiency_tests",
        sa.Column("number", sa.Integer, nullable=False, unique=True),
        link("sample_id", "samples"),
        *texts("scheme", "tested_on"),
        sa.Column("base", sa.Text),
        *texts("density_g_ml", "expanded_uncertainty_g_ml", "coverage_factor", "temperature_c"),
        *texts("assigned_g_ml", "sigma_g_ml"),
        sa.Column("assigned_uncertainty_g_ml", sa.Text),
        sa.Column("simulated", sa.Boolean, nullable=False),
    )
    _create_table("proficiency_actions", link("test_id", "proficiency_tests"), *texts("action"))
    _create_table(
        "method_verifications",
        *texts("method", "software"),
        sa.Column("number", sa.Integer, nullable=False, unique=True),
        link("sample_id", "samples"),
        *texts("procedure", "verdict"),
        sa.Column("file_id", sa.Integer, sa.ForeignKey("files.id"), nullable=False),
    )
    _create_table(
        "method_verification_sources",
        link("verification_id", "method_verifications"),
        link("determination_id", "determinations"),
    )
    _create_table(
        "method_verification_withdrawals",
        link("verification_id", "method_verifications", is_unique=True),
        *texts("reason"),
    )


def _add_tanks() -> None:
    _create_table(
        "tanks",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("key", sa.Text, nullable=False, index=True),
        sa.Column("vessel", sa.Text),
    )
    certificate = ("issuer", "number", "calibrated_on", "expires_on", "reference_height_mm")
    shell = ("shell", "table_temperature", "table_temperature_scale")
    roof = ("weight_kg", "reference_density_g_ml", "reference_api", "volume_per_api")
    lengths = (
        "critical_zone_low",
        "critical_zone_high",
        "ullage_offset",
        "tank_length",
        "vessel_length",
    )
    _create_table(
        "tank_tables",
        sa.Column("tank_id", sa.Integer, sa.ForeignKey("tanks.id"), nullable=False, index=True),
        *(sa.Column(name, sa.Text) for name in (*certificate, *shell)),
        sa.Column("insulated", sa.Boolean, nullable=False),
        *(sa.Column(f"roof_{name}", sa.Text) for name in roof),
        *(sa.Column(f"{name}_mm", sa.Text) for name in lengths),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("parts", "reading", "fingerprint")),
        sa.Column("file_id", sa.Integer, sa.ForeignKey("files.id"), nullable=False),
        *(
            sa.Column(f"{name}_file_id", sa.Integer, sa.ForeignKey("files.id"))
            for name in ("fractions", "trim", "list")
        ),
    )
    _create_table(
        "tank_table_pages",
        sa.Column("table_id", sa.Integer, sa.ForeignKey("tank_tables.id"), nullable=False),
        sa.Column("part", sa.Text, nullable=False),
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("cells", sa.Text, nullable=False),
    )
    op.create_index(
        "ix_tank_table_pages_table_id_part_number",
        "tank_table_pages",
        ["table_id", "part", "number"],
    )


def _add_sample_sets_and_certified_volumes() -> None:
    for name in ("vessel", "seal", "set", "level", "remarks"):
        op.add_column("sample_details", sa.Column(name, sa.Text))
    op.create_index("ix_sample_details_set", "sample_details", ["set"])
    op.add_column("equipment_certificates", sa.Column("volume_20c_ml", sa.Text))
    with op.batch_alter_table("volumes") as table:
        key = sa.ForeignKey("equipment_certificates.id", name="fk_volumes_certificate_id")
        table.add_column(sa.Column("certificate_id", sa.Integer, key))


def _add_control_limits_and_uncertainty_inputs() -> None:
    _create_table(
        "control_limits",
        sa.Column(
            "check_liquid_id",
            sa.Integer,
            sa.ForeignKey("check_liquids.id"),
            nullable=False,
            index=True,
        ),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("first_day", sa.Text, nullable=False),
        sa.Column("last_day", sa.Text, nullable=False),
        sa.Column("results", sa.Integer, nullable=False),
        sa.Column("mean_g_ml", sa.Double, nullable=False),
        sa.Column("standard_deviation_g_ml", sa.Double, nullable=False),
        sa.Column("mean_moving_range_g_ml", sa.Double, nullable=False),
        sa.Column("ewma_action_g_ml", sa.Double, nullable=False),
        sa.Column("reproducibility_g_ml", sa.Text, nullable=False),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.Column("comment", sa.Text),
    )
    _create_table(
        "uncertainty_inputs",
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("standard_uncertainty", sa.Text),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("dof", sa.Integer),
        sa.Column("simulated", sa.Boolean),
    )


def _add_conventions_and_report_tables() -> None:
    _create_table(
        "conventions", sa.Column("name", sa.Text, nullable=False), sa.Column("terms", sa.Text)
    )
    _create_table(
        "quantity_report_tables",
        *(
            sa.Column(name, sa.Integer, sa.ForeignKey(f"{table}.id"), nullable=False, index=True)
            for name, table in (("report_id", "quantity_reports"), ("table_id", "tank_tables"))
        ),
        sa.Column("gauged_on", sa.Text, nullable=False),
    )


def _add_job_drafts() -> None:
    _create_table(
        "job_drafts",
        sa.Column("number", sa.Integer, nullable=False, index=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("state", "entries")),
        sa.Column("report_id", sa.Integer, sa.ForeignKey("quantity_reports.id")),
    )


def _add_status_records() -> None:
    def link(name: str, table: str) -> sa.Column[Any]:
        return sa.Column(name, sa.Integer, sa.ForeignKey(f"{table}.id"), nullable=False, index=True)

    _create_table(
        "quantity_report_products",
        link("report_id", "quantity_reports"),
        link("product_id", "custom_products"),
    )
    _create_table(
        "method_verification_warnings",
        link("verification_id", "method_verifications"),
        sa.Column("finding", sa.Text, nullable=False),
    )


def upgrade() -> None:
    """Add the new tables and columns."""
    op.add_column("lims_files", sa.Column("retest", sa.Text))
    _add_tanks()
    _add_accreditation_evidence()
    _add_sample_sets_and_certified_volumes()
    _add_control_limits_and_uncertainty_inputs()
    _add_conventions_and_report_tables()
    _add_job_drafts()
    _add_status_records()
