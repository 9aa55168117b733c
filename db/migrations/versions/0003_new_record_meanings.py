"""Format 0003: records that release 1.1.0 would misread, such as renamed equipment.

No stored row changes.
"""

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    """Change no table. The format number stops older releases from opening the lab."""
