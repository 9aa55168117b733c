"""The application: its routes, behind the guard."""

from itertools import product
from pathlib import Path

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from daq import __version__
from daq.lab.errors import EXPECTED_ERRORS, ErrorAnswer
from daq.web.api import description
from daq.web.api.routes import ROUTERS
from daq.web.app_state import AppState
from daq.web.courier import Prompting
from daq.web.downloads import Assets
from daq.web.failures import apologise, respond_to
from daq.web.guard import Guard
from daq.web.pages import (
    bench,
    cargo,
    certificates,
    equipment,
    finding,
    instruments,
    lims,
    login,
    people,
    quality,
    quantity,
    records,
    reference,
    review,
    runs,
    samples,
    scanning,
    settings,
    sheets,
    specs,
    starting,
)

_PAGES = (
    *(scanning, bench, starting, runs, samples, review, certificates, finding, equipment, quality),
    *(cargo, quantity, specs, sheets, lims, records, login, reference),
)


def make_app(site: AppState) -> FastAPI:
    # FastAPI's own documentation pages load scripts from the internet, so /docs is ours.
    app = FastAPI(
        title="pycnolab",
        version=__version__,
        description=description.ABOUT,
        docs_url=None,
        redoc_url=None,
    )
    app.state.site = site
    for router in ROUTERS:
        app.include_router(router, prefix="/api", responses={400: {"model": ErrorAnswer}})
    description.describe(app)
    for page in _PAGES:
        app.include_router(page.router, include_in_schema=False)
    for area, part in product(settings.AREAS, (settings, people, instruments)):
        app.include_router(part.router, prefix=area, include_in_schema=False)
    app.mount("/static", Assets(directory=Path(__file__).with_name("static")))
    for error in (*EXPECTED_ERRORS, OSError, HTTPException, RequestValidationError):
        app.add_exception_handler(error, respond_to)
    app.add_exception_handler(Exception, apologise)
    app.add_middleware(Prompting, courier=site.courier)
    app.add_middleware(Guard)
    return app
