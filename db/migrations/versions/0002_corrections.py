"""Format 0002: corrections, reports and more methods. No stored row changes."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.schema import SchemaItem

revision = "0002"
down_revision = "0001"


def _records(name: str, *columns: SchemaItem) -> None:
    op.create_table(
        name,
        sa.Column(
            "id", sa.Integer, sa.ForeignKey("ledger.seq"), primary_key=True, autoincrement=False
        ),
        *_texts("recorded_at", "operator"),
        *columns,
    )


def _texts(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text, nullable=False) for name in names]


def _owner(what: str) -> sa.Column[int]:
    key = sa.ForeignKey(f"{what}s.id")
    return sa.Column(f"{what}_id", sa.Integer, key, nullable=False, index=True)


def _quantity_reports() -> None:
    def report(**options: bool) -> sa.Column[int]:
        key = sa.ForeignKey("quantity_reports.id")
        return sa.Column("report_id", sa.Integer, key, nullable=False, **options)  # type: ignore[arg-type]

    _records(
        "quantity_reports",
        *_texts("method", "software"),
        sa.Column("number", sa.Integer, nullable=False, unique=True),
        sa.Column("reference", sa.Text, nullable=False, index=True),
        *(sa.Column(name, sa.Double, nullable=False) for name in ("tonnes_vacuo", "tonnes_air")),
        sa.Column("file_id", sa.Integer, sa.ForeignKey("files.id"), nullable=False),
    )
    _records("quantity_report_sources", report(index=True), _owner("certificate"))
    _records("quantity_report_withdrawals", report(unique=True), *_texts("reason"))


def _more_methods() -> None:
    def link(name: str, table: str, **options: bool) -> sa.Column[int]:
        return sa.Column(name, sa.Integer, sa.ForeignKey(f"{table}.id"), **options)  # type: ignore[arg-type]

    def results(name: str, *columns: SchemaItem) -> None:
        _records(
            name, *_texts("method", "software"), _owner("run"), *_texts("performed_on"), *columns
        )

    results(
        "volumes",
        link("equipment_id", "equipment", nullable=False, index=True),
        *_texts("verdict"),
        sa.Column("volume_20c_ml", sa.Double, nullable=False),
        *_texts("empty_g", "temperature_c", "warnings"),
    )
    results(
        "water_checks",
        link("meter_id", "equipment", nullable=False),
        link("step_id", "steps", nullable=False),
        *_texts("temperature_c", "water_g_ml", "error_g_ml", "limit_g_ml"),
        sa.Column("passed", sa.Boolean, nullable=False),
        sa.Index("ix_water_checks_meter_id_step_id", "meter_id", "step_id"),
    )
    op.add_column("equipment", sa.Column("glass", sa.Text))
    op.add_column("steps", sa.Column("cell_c", sa.Text))
    for name in ("meter", "terms", "room"):
        op.add_column("runs", sa.Column(name, sa.Text))
    with op.batch_alter_table("determinations") as table:
        for name in ("factor", "density_20c_g_ml"):
            table.alter_column(name, nullable=True)
        for name in ("density_g_ml", "relative_density"):
            table.add_column(sa.Column(name, sa.Double))
        for name in ("volume", "water_check"):
            key = sa.ForeignKey(f"{name}s.id", name=f"fk_determinations_{name}_id")
            table.add_column(sa.Column(f"{name}_id", sa.Integer, key))
            table.create_index(f"ix_determinations_{name}_id", [f"{name}_id"])
    with op.batch_alter_table("certificates") as table:
        table.alter_column("density_20c_g_ml", nullable=True)
        for name in ("density_g_ml", "temperature_c"):
            table.add_column(sa.Column(name, sa.Text))


def _other_programs() -> None:
    about = {"certificate": "certificates", "report": "quantity_reports", "restore": "restores"}
    _records(
        "changes",
        sa.Column("number", sa.Integer, nullable=False, unique=True),
        *_texts("kind"),
        sa.Column("reason", sa.Text),
        *_texts("came_at"),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("since", "as_of")),
        *_texts("software"),
        *(
            sa.Column(f"{what}_id", sa.Integer, sa.ForeignKey(f"{table}.id"), index=True)
            for what, table in about.items()
        ),
    )
    _records(
        "lims_files",
        _owner("change"),
        sa.Column("name", sa.Text, nullable=False, unique=True),
        *(sa.Column(name, sa.Boolean, nullable=False) for name in ("again", "has_result")),
        sa.Column("remark", sa.Text),
    )


def upgrade() -> None:
    _records(
        "revisions",
        sa.Column("record_id", sa.Integer, sa.ForeignKey("ledger.seq"), nullable=False, index=True),
        *_texts("table_name", "column_name"),
        sa.Column("old", sa.Text),
        sa.Column("new", sa.Text),
        *_texts("reason"),
        sa.Index("ix_revisions_table_name_column_name", "table_name", "column_name"),
    )
    _records(
        "retractions",
        sa.Column(
            "record_id", sa.Integer, sa.ForeignKey("ledger.seq"), nullable=False, unique=True
        ),
        *_texts("reason"),
    )
    _records(
        "answers",
        _owner("certificate"),
        *_texts("code"),
        sa.Column("cause", sa.Integer, nullable=False),
        *_texts("finding", "reason"),
    )
    _records("handovers", _owner("sample"), *_texts("desk", "comment"))
    _records(
        "account_names",
        _owner("account"),
        *(sa.Column(name, sa.Text) for name in ("full_name", "title")),
    )
    _records(
        "restores",
        *_texts("backup", "backup_made_at"),
        sa.Column("next_certificate", sa.Integer, nullable=False),
        sa.Column("next_report", sa.Integer, nullable=False),
    )
    op.add_column("sample_details", sa.Column("spec", sa.Text))
    _records(
        "specs",
        sa.Column("name", sa.Text, nullable=False, index=True),
        *(sa.Column(name, sa.Text) for name in ("minimum", "maximum", "unit")),
        *_texts("at", "rule"),
        sa.Column("reason", sa.Text),
    )
    _quantity_reports()
    _more_methods()
    _other_programs()
    _records("waits", _owner("run"))
    _records(
        "zero_checks",
        _owner("run"),
        sa.Column("step_id", sa.Integer, sa.ForeignKey("steps.id"), nullable=False),
        *_texts("source"),
        *(sa.Column(name, sa.LargeBinary, nullable=False) for name in ("sent", "received")),
        *_texts("reading_g"),
        sa.Column("moved", sa.Boolean, nullable=False),
    )
    for name in ("watched_s", "slope_per_min"):
        op.add_column("steps", sa.Column(name, sa.Double))
    op.add_column("runs", sa.Column("names_operator", sa.Boolean))
    op.add_column("service_changes", sa.Column("results_stand", sa.Boolean))
    op.create_index(
        "ix_balance_checks_balance_id_step_id", "balance_checks", ["balance_id", "step_id"]
    )

    # A result may now be recalculated, and a mark retracted and added again.
    unnamed = {"uq": "uq_%(table_name)s_%(column_0_name)s"}
    for name in ("calibrations", "balance_checks", "abandonments", "withdrawals", "exclusions"):
        with op.batch_alter_table(name, naming_convention=unnamed) as table:
            table.drop_constraint(f"uq_{name}_run_id", type_="unique")
            table.create_index(f"ix_{name}_run_id", ["run_id"])
