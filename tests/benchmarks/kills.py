"""Kill a process 2,000 times at seeded points, and fail if an acknowledged record is lost."""

import tempfile
from pathlib import Path

from tests.db import kill_scenarios

KILLS = {
    "steps": 600,
    "corrections": 300,
    "imports": 400,
    "certificates": 200,
    "backups": 100,
    "upgrade": 400,
}


def measure():
    for scenario, count in KILLS.items():
        with tempfile.TemporaryDirectory() as scratch:
            survived = sum(
                1
                for _ in kill_scenarios.kill_at_seeded_points(
                    getattr(kill_scenarios, scenario), Path(scratch, "lab"), count
                )
            )
        yield (
            f"Kills that lose nothing: {scenario}",
            f"{count} kills",
            survived / count,
            "at least 1",
        )
