"""Simulated labs with years of daily work, as release 1.1.0 stored them, and their servers."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import httpx

from tests.benchmarks.releases import REPOSITORY

SIX_MONTHS, ONE_YEAR, TEN_YEARS = 130, 260, 2600  # working days
_GENERATOR = REPOSITORY.parent / "shared" / "tools" / "make-aged-lab"
_TOLUENE_STEPS = {
    "P-101": [
        {"value": "28.5826"},
        {"value": "37.0516"},
        {"left": "4.04", "right": "4.02", "value": "25.03"},
    ],
    "P-102": [
        {"value": "29.4086"},
        {"value": "37.9445"},
        {"left": "5.78", "right": "5.78", "value": "25.03"},
    ],
}


def copy_of_aged_lab(working_days, release_source, scratch):
    """Return a new copy of a lab. PYCNOLAB_AGED_LABS names a folder that keeps the originals."""
    original = Path(os.environ.get("PYCNOLAB_AGED_LABS", scratch), f"d{working_days}")
    if not original.exists():
        command = [sys.executable, _GENERATOR, original, str(working_days)]
        subprocess.run(command, check=True, env=os.environ | {"PYTHONPATH": str(release_source)})
    return Path(shutil.copytree(original, tempfile.mkdtemp(dir=scratch), dirs_exist_ok=True))


class ServedLab:
    """A server in its own process, and the daily work that an analyst does through it."""

    def __init__(self, process, client):
        self._process, self._client = process, client

    def get(self, path):
        return self._client.get(path).raise_for_status()

    def post(self, path, **body):
        response = self._client.post(f"/api{path}", json=body)
        assert response.is_success, response.text
        return response.json()

    def bench_work(self, sample):
        """Yield the name and the function of each request of a day's work at the bench."""
        yield from self._run("/balance-checks", {"weight": "W-50"}, [{"value": "50.0001"}])
        for name, pycnometer in (("check", "P-101"), (sample, "P-101"), (sample, "P-102")):
            start = {"sample": name, "product": "toluene", "pycnometer": pycnometer}
            yield from self._run("/determinations", start, _TOLUENE_STEPS[pycnometer])
        yield "Issuing a certificate", partial(self.post, "/certificates", sample=sample)

    def _run(self, path, start, steps):
        run = {}
        yield "Starting a run", lambda: run.update(self.post(path, **start))
        for turn, values in enumerate(steps):
            body = {"turn": turn, "accept": "a benchmark does not wait", **values}
            name = "A run's last step" if values is steps[-1] else "A weighing"
            yield name, partial(self.post, f"/runs/{run['run']}/steps", **body)

    def peak_memory_mb(self):
        """Return the server's peak resident memory. This works only on Linux."""
        lines = Path(f"/proc/{self._process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1000


@contextmanager
def serving(python_arguments, folder):
    command = [sys.executable, *python_arguments, "serve", "--port", "0", "--json", "--lab", folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = json.loads(process.stdout.readline())["url"]
            with httpx.Client(base_url=address, timeout=600, trust_env=False) as client:
                yield ServedLab(process, client)
        finally:
            process.terminate()
