"""Where the lab is when nobody names one. The command asks this at its start, so it stays light."""

from pathlib import Path


def default_folder() -> Path:
    from platformdirs import user_data_path

    return user_data_path("pycnolab", appauthor=False)
