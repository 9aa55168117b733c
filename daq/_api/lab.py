"""`open_lab`, which only ever reads."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from daq._api.calling import AnyPath, Refused, as_path, as_the_command, as_typed, warn
from daq.lab.default_folder import default_folder

if TYPE_CHECKING:
    import daq.lab.folder
    from daq._api.visiting import Visit


@dataclass(frozen=True, kw_only=True)
class Finding:
    code: str
    severity: Literal["stop", "ask", "tell"]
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
    """What `open_lab` gives. Each answer is from the records as they are at that moment."""

    def __init__(self, _folder: Path, /) -> None:
        self._folder = _folder.absolute()  # a script may change its directory
        self._visit: Visit | None = None
        self._closed = False

    def sample(self, name: str) -> Sample:
        """Its result. It is refused if there is none yet, or if a `stop` stands against it."""
        with as_the_command():
            from daq.cargo.samples import usable_sample
            from daq.findings.sample_views import sample_view
            from db.rows import not_none

            with self._opened().reading() as records:
                sample, doubts = usable_sample(records, as_typed(name, "name"))
                view = sample_view(records, sample)
        result = not_none(view["result"])
        warn(doubts)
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
            warnings=tuple(doubts),
            findings=tuple(
                Finding(code=each["code"], severity=each["strength"].value, message=each["message"])
                for each in view["findings"]
            ),
        )

    def close(self) -> None:
        self._closed = True
        if self._visit:
            self._visit.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _exists(self) -> bool:
        return (self._folder / "lab.toml").exists()

    def _require_open(self) -> None:
        if self._closed:
            raise Refused("The lab is closed. Use it inside the `with` block.")

    def _opened(self) -> "daq.lab.folder.Lab":
        from daq._api.visiting import Visit

        self._require_open()
        if not self._exists():
            raise Refused(f"There is no lab in {self._folder}. Name the folder with its lab.toml.")
        self._visit = self._visit or Visit(self._folder)
        return self._visit.lab()


def open_lab(folder: AnyPath | None = None) -> Lab:
    """Open a lab to read it. Nothing in it is made, changed or upgraded.

    With no folder it is the command's own: PYCNOLAB_LAB, or else the default one.
    """
    with as_the_command():
        lab = Lab(_usual_folder() if folder is None else as_path(folder, "folder"))
        lab._opened()
    return lab


@contextmanager
def lab_to_ask(given: Lab | AnyPath | None) -> Iterator[Lab]:
    """One that is named must be there. The command's own need not, and is opened only if asked."""
    if isinstance(given, Lab):
        given._require_open()
        yield given
    else:
        with Lab(_usual_folder()) if given is None else open_lab(as_path(given, "lab")) as lab:
            yield lab


def _usual_folder() -> Path:
    return Path(os.environ.get("PYCNOLAB_LAB") or default_folder())
