"""Assemble the FastAPI application from its routers, error handlers and middleware."""

import warnings
from itertools import product
from pathlib import Path

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from daq import __version__
from daq.lab.errors import EXPECTED_ERRORS, ErrorResponse
from daq.web.api import description
from daq.web.api.routes import ROUTERS
from daq.web.app_state import AppState
from daq.web.downloads import StaticAssets
from daq.web.error_responses import error_response, internal_error_response
from daq.web.lims_worker import LimsFlushMiddleware
from daq.web.pages import (
    accounts,
    assessment,
    bench,
    cargo_jobs,
    cargo_sheets,
    certificates,
    conventions,
    conversions,
    equipment,
    files,
    importing,
    instruments,
    lims,
    login,
    manual,
    own_statistics,
    products,
    quality,
    quantity_reports,
    records,
    reference,
    review,
    runs,
    sample_sets,
    samples,
    scanning,
    search,
    settings,
    specs,
    starting,
    tanks,
)
from daq.web.security import SecurityMiddleware

_PAGES = (
    *(scanning, bench, starting, runs, samples, review, certificates, search, equipment, quality),
    *(
        conventions,
        conversions,
        cargo_jobs,
        cargo_sheets,
        quantity_reports,
        tanks,
        specs,
        importing,
        lims,
        records,
        login,
        reference,
    ),
    *(own_statistics, sample_sets, assessment, products, files, manual),
)


def make_app(state: AppState) -> FastAPI:
    """Return the application for one server."""
    # FastAPI hides this harmless warning only while it creates a route, but the request models
    # are built later, on first use.
    warnings.filterwarnings("ignore", "The 'alias' attribute with value")
    # FastAPI's documentation pages load scripts from the internet, so pycnolab has its own /docs.
    app = FastAPI(
        title="pycnolab",
        version=__version__,
        description=description.OVERVIEW,
        docs_url=None,
        redoc_url=None,
    )
    app.state.shared = state
    for router in ROUTERS:
        app.include_router(router, prefix="/api", responses={400: {"model": ErrorResponse}})
    description.install_openapi(app)
    for page in _PAGES:
        app.include_router(page.router, include_in_schema=False)
    for area, module in product(settings.AREAS, (settings, accounts, instruments)):
        app.include_router(module.router, prefix=area, include_in_schema=False)
    app.mount("/static", StaticAssets(directory=Path(__file__).with_name("static")))
    for error in (*EXPECTED_ERRORS, OSError, HTTPException, RequestValidationError):
        app.add_exception_handler(error, error_response)
    app.add_exception_handler(Exception, internal_error_response)
    app.add_middleware(LimsFlushMiddleware, worker=state.lims_worker)
    app.add_middleware(SecurityMiddleware)
    return app
