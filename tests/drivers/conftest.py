"""Fixtures that run the driver tests on a virtual clock."""

import importlib
import pkgutil
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

import drivers
from drivers import instrument, link, ports
from tests.drivers import fakes
from tests.drivers.virtual_clock import VirtualClock

MODULES = [
    fakes,
    *(
        importlib.import_module(module_info.name)
        for module_info in pkgutil.walk_packages(drivers.__path__, "drivers.")
    ),
]


@pytest.fixture
def real_clock():
    """Keep real time, for a test whose peer is not a Fake or a Simulator. Use long timeouts."""


@pytest.fixture(autouse=True)
def clock(request, monkeypatch):
    """Run the drivers and the simulated instruments on a VirtualClock."""
    if "real_clock" in request.fixturenames:
        return None
    clock, start = VirtualClock(), datetime.now(UTC)
    for module in MODULES:
        for name in {"monotonic", "sleep", "select"} & vars(module).keys():
            monkeypatch.setattr(module, name, getattr(clock, name))
    dates = SimpleNamespace(now=lambda zone: start + timedelta(seconds=clock.monotonic()))
    monkeypatch.setattr(instrument, "datetime", dates)
    # The operating system applies this timeout, in real time, to connecting and to writing.
    monkeypatch.setattr(
        link, "open_port", lambda name, line, _: ports.open_port(name, line, fakes.LONG_TIMEOUT_S)
    )
    return clock
