"""The folders that pycnolab knows without settings. Every command imports this small module."""

from pathlib import Path

# `config/` and `docs/` are inside an installed wheel, or at a checkout's top.
_PACKAGE = Path(__file__).parents[1]
CONFIG = _PACKAGE / "_config" if (_PACKAGE / "_config").is_dir() else _PACKAGE.parent / "config"
MANUAL = _PACKAGE / "_docs" if (_PACKAGE / "_docs").is_dir() else _PACKAGE.parent / "docs"


def default_folder() -> Path:
    """Return the lab folder in the current user's application data folder."""
    from platformdirs import user_data_path

    return user_data_path("pycnolab", appauthor=False)
