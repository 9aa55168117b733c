"""Provide `open_lab`, which gives read-only access to a laboratory database."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from daq._api.common import (
    AnyPath,
    Refused,
    as_option_text,
    as_path,
    as_texts,
    command_context,
    warn,
)
from daq.commands import with_commands
from daq.lab.standard_folders import default_folder

if TYPE_CHECKING:
    import daq.lab.folder
    from daq._api.lab_reader import LabReader


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A finding about a sample's result. `strength` is the severity."""

    code: str
    strength: Literal["stop", "ask", "tell"]
    message: str


@dataclass(frozen=True, kw_only=True)
class Sample:
    """A sample's result, in vacuo. `density_g_ml` is at `temperature_c`, and unrounded.

    `density_20c_g_ml` is None where no standard gives the product's expansion to 20 °C.
    """

    sample: str
    product: str
    method: str
    temperature_c: float
    density_g_ml: float
    density_20c_g_ml: float | None
    reported_g_ml: Decimal
    expanded_uncertainty_g_ml: Decimal
    simulated: bool
    traceable: bool
    warnings: tuple[str, ...]
    findings: tuple[Finding, ...]


class Lab:
    """A lab that `open_lab` opened. Every call reads the records as they are at that moment."""

    def __init__(self, _folder: Path, /) -> None:
        self._folder = _folder.absolute()  # a script may change its directory
        self._reader: LabReader | None = None
        self._closed = False

    def sample(self, name: str) -> Sample:
        """Return a sample's result. Raises Refused if there is none, or it has a blocking error."""
        with command_context():
            from daq.cargo.samples import usable_sample
            from daq.findings.sample_views import sample_view
            from db.rows import not_none

            with self._open().reading() as records:
                sample, warnings = usable_sample(records, as_option_text(name, "name"))
                view = sample_view(records, sample)
        result = not_none(view["result"])
        warn(warnings)
        return Sample(
            sample=sample.name,
            product=sample.product,
            method=result["method"],
            temperature_c=result["temperature_c"],
            density_g_ml=result["density_g_ml"],
            density_20c_g_ml=result["density_20c_g_ml"],
            reported_g_ml=result["reported_g_ml"],
            expanded_uncertainty_g_ml=not_none(result["expanded_uncertainty_g_ml"]),
            simulated=result["simulated"],
            traceable=result["traceable"],
            warnings=as_texts(warnings),
            findings=tuple(
                Finding(
                    code=finding["code"],
                    strength=finding["strength"].value,
                    message=with_commands(finding["message"]),
                )
                for finding in view["findings"]
            ),
        )

    def close(self) -> None:
        """Close the laboratory database. Any later call raises Refused."""
        self._closed = True
        if self._reader:
            self._reader.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _exists(self) -> bool:
        return (self._folder / "lab.toml").exists()

    def _require_open(self) -> None:
        if self._closed:
            raise Refused("The lab is closed. Use it inside the `with` block.")

    def _open(self) -> "daq.lab.folder.Lab":
        from daq._api.lab_reader import LabReader

        self._require_open()
        if not self._exists():
            raise Refused(
                f"There is no lab in {self._folder}. Pass the folder that holds lab.toml."
            )
        self._reader = self._reader or LabReader(self._folder)
        return self._reader.lab()


def open_lab(folder: AnyPath | None = None) -> Lab:
    """Open a lab for reading. Nothing in the lab folder is created, changed or upgraded.

    The default folder is the same as the command's: PYCNOLAB_LAB, or else the standard folder.
    """
    with command_context():
        lab = Lab(_default_folder() if folder is None else as_path(folder, "folder"))
        lab._open()
    return lab


@contextmanager
def resolve_lab(argument: Lab | AnyPath | None) -> Iterator[Lab]:
    """Yield the lab that an argument names, which must exist, or else the default lab.

    The default lab does not have to exist, and is opened only when it is used.
    """
    if isinstance(argument, Lab):
        argument._require_open()
        yield argument
    else:
        with (
            Lab(_default_folder())
            if argument is None
            else open_lab(as_path(argument, "lab")) as lab
        ):
            yield lab


def _default_folder() -> Path:
    return Path(os.environ.get("PYCNOLAB_LAB") or default_folder())
