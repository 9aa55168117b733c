"""2,000 seeded kills. Any that loses what was acknowledged ends this with an error."""

import tempfile
from pathlib import Path

from tests.db import killing

KILLS = {
    "steps": 600,
    "corrections": 300,
    "imports": 400,
    "certificates": 200,
    "backups": 100,
    "upgrade": 400,
}


def measure():
    for work, count in KILLS.items():
        with tempfile.TemporaryDirectory() as scratch:
            survived = sum(
                1 for _ in killing.kills(getattr(killing, work), Path(scratch, "lab"), count)
            )
        yield f"Kills that lose nothing: {work}", f"{count} kills", survived / count, "at least 1"
