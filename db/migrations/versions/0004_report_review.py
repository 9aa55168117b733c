"""Format 0004: warnings and replacements of quantity reports, and a specification's product.

No stored row changes.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def _create_report_table(name: str, *columns: sa.Column[Any], is_unique: bool) -> None:
    op.create_table(
        name,
        sa.Column(
            "id", sa.Integer, sa.ForeignKey("ledger.seq"), primary_key=True, autoincrement=False
        ),
        sa.Column("recorded_at", sa.Text, nullable=False),
        sa.Column("operator", sa.Text, nullable=False),
        _report_link("report_id", is_unique=is_unique),
        *columns,
    )


def _report_link(name: str, *, is_unique: bool) -> sa.Column[Any]:
    key = sa.ForeignKey("quantity_reports.id")
    return sa.Column(name, sa.Integer, key, nullable=False, unique=is_unique, index=not is_unique)


def upgrade() -> None:
    """Add two tables and one column."""
    op.add_column("specs", sa.Column("product", sa.Text))
    _create_report_table(
        "quantity_report_warnings",
        sa.Column("code", sa.Text, nullable=False),
        sa.Column("finding", sa.Text, nullable=False),
        sa.Column("justification", sa.Text),
        is_unique=False,
    )
    _create_report_table(
        "quantity_report_replacements",
        _report_link("replacement_id", is_unique=True),
        sa.Column("reason", sa.Text, nullable=False),
        is_unique=True,
    )
