"""Store the progress of background work in small JSON files in the lab folder.

A bookmark is not a record. If a bookmark is lost, some work is repeated, but no data is lost.
"""

from contextlib import suppress
from pathlib import Path
from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError


class Bookmark(BaseModel):
    """The saved progress of one task. A subclass gives every field a default."""

    model_config = ConfigDict(frozen=True, defer_build=True)
    file_name: ClassVar[str]  # backups exclude a file whose name starts with .pycnolab-

    @classmethod
    def load(cls, folder: Path) -> Self:
        """Return the saved bookmark, or the defaults if the file is missing or invalid."""
        try:
            return cls.model_validate_json((folder / cls.file_name).read_bytes())
        except (OSError, ValidationError):
            return cls()

    def save(self, folder: Path) -> None:
        """Write the bookmark if it has changed. A failure to write is ignored."""
        if self != self.load(folder):
            with suppress(OSError):
                (folder / self.file_name).write_text(self.model_dump_json(), "utf-8")
