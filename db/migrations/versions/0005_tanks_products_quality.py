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


def upgrade() -> None:
    """Add the new tables and columns."""
