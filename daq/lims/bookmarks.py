"""How far some work has come. A bookmark is no record: one that is lost costs only time."""

from contextlib import suppress
from pathlib import Path
from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError


class Bookmark(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)
    file_name: ClassVar[str]  # a backup passes over one that starts with .pycnolab-

    @classmethod
    def of(cls, folder: Path) -> Self:
        try:
            return cls.model_validate_json((folder / cls.file_name).read_bytes())
        except (OSError, ValidationError):
            return cls()

    def keep(self, folder: Path) -> None:
        if self != self.of(folder):
            with suppress(OSError):
                (folder / self.file_name).write_text(self.model_dump_json(), "utf-8")
