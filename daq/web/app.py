"""The application: its routes, behind the guard."""

from itertools import product
from pathlib import Path

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from daq import __version__
from daq.lab.errors import EXPECTED_ERRORS, ErrorAnswer
from daq.web.api import bench as bench_api
from daq.web.api import changes as changes_api
from daq.web.api import results as results_api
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
    login,
    people,
    quality,
    quantity,
    records,
    reference,
    review,
    runs,
    samples,
    settings,
    sheets,
    specs,
)
from daq.web.site import Site

_PAGES = (
    *(bench, runs, samples, review, certificates, finding, equipment, quality),
    *(cargo, quantity, specs, sheets, records, login, reference),
)
_ABOUT = (
    "The keys are those of the command line's `--json`. What a person or an instrument gave, and "
    "what a certificate reports, is a decimal string; what is computed is a number. Once the lab "
    "has accounts, send `Authorization: Bearer TOKEN`."
)


def make_app(site: Site) -> FastAPI:
    # FastAPI's own documentation pages load scripts from the internet, so /docs is ours.
    app = FastAPI(
        title="pycnolab", version=__version__, description=_ABOUT, docs_url=None, redoc_url=None
    )
    app.state.site = site
    for api in (bench_api, results_api, changes_api):
        errors = {"default": {"model": ErrorAnswer, "description": "Any error"}}
        app.include_router(api.router, prefix="/api", responses=dict(errors.items()))
    for page in _PAGES:
        app.include_router(page.router, include_in_schema=False)
    for area, part in product(settings.AREAS, (settings, people, instruments)):
        app.include_router(part.router, prefix=area, include_in_schema=False)
    app.mount("/static", Assets(directory=Path(__file__).with_name("static")))
    for error in (*EXPECTED_ERRORS, OSError, HTTPException, RequestValidationError):
        app.add_exception_handler(error, respond_to)
    app.add_exception_handler(Exception, apologise)
    app.add_middleware(Guard)
    return app
