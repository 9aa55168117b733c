"""The default location of the lab folder. Every command imports this, so it imports little."""

from pathlib import Path


def default_folder() -> Path:
    """Return the lab folder in the current user's application data folder."""
    from platformdirs import user_data_path

    return user_data_path("pycnolab", appauthor=False)
