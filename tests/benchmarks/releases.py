"""Take an earlier release from the repository's history, to compare it with this build."""

import subprocess
from pathlib import Path

REPOSITORY = Path(__file__).parents[2]
_COMMITS = {
    "1.0.0": "62584da57b70d1dc16c92d21bdea4cec838a3fd7",
    "1.1.0": "7faef22f387162c45e7a95bbaa555d39a7bf9385",
}


def check_out(version, folder):
    subprocess.run(["git", "clone", "-q", REPOSITORY, folder], check=True)
    subprocess.run(["git", "-C", folder, "checkout", "-q", _COMMITS[version]], check=True)
    return folder


def python_arguments(source):
    """Return the arguments with which Python runs the pycnolab command of a source folder."""
    return "-c", f"import sys; sys.path.insert(0, {str(source)!r}); import daq.__main__"
