"""The locations of `config/` and `docs/`: inside an installed wheel, or at a checkout's top."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
CONFIG = _PACKAGE / "_config" if (_PACKAGE / "_config").is_dir() else _PACKAGE.parent / "config"
MANUAL = _PACKAGE / "_docs" if (_PACKAGE / "_docs").is_dir() else _PACKAGE.parent / "docs"
