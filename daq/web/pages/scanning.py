"""Find and open the sample whose barcode was scanned."""

from fastapi import APIRouter
from starlette.responses import JSONResponse, RedirectResponse, Response

from daq.engine.search import open_runs
from daq.runs.run import Run
from daq.runs.scanned_text import scanned_sample
from daq.web import links
from daq.web.pages.bench import bench_page, start_from_work_list
from daq.web.pages.workstation import workstation_of
from daq.web.request_context import Analyst, RequestContext
from db.records import Records
from db.schema import SampleRow

router = APIRouter()


def _open_runs_of(
    context: RequestContext, records: Records, sample: SampleRow
) -> tuple[list[Run], list[Run]]:
    """Return the sample's open runs at this browser's bench, and those at other benches."""
    workstation = workstation_of(context)
    runs = [run for run in open_runs(records) if run.sample and run.sample.id == sample.id]
    return [run for run in runs if workstation.has(run)], [
        run for run in runs if not workstation.has(run)
    ]


@router.post("/scan/lookup")
def look_up_sample_id(context: Analyst) -> Response:
    """Tell scanner.js whether some text is a sample ID. POST keeps typed text out of logs."""
    with context.lab.reading() as records:
        sample = scanned_sample(records, context["scan"])
        here = _open_runs_of(context, records, sample)[0] if sample else []
    return JSONResponse({"known": sample is not None, "run": here[0].name if here else None})


@router.post("/scan")
def open_scanned_sample(context: Analyst) -> Response:
    """Open a sample. At the bench, a sample on the work list is started if it has no open run."""

    def destination() -> str:
        with context.lab.reading() as records:
            sample = scanned_sample(records, context["scan"])
            here, elsewhere = _open_runs_of(context, records, sample) if sample else ([], [])
        if here:
            return links.to("/", run=here[0].name)
        if sample and elsewhere:
            return links.to("/scan", sample=sample.name)
        if sample and context.optional("view_only"):
            return links.sample(sample.name)
        started = start_from_work_list(context, sample.name) if sample else None
        return started or links.to("/", sample=context["scan"].strip(), scanned="yes")

    return context.submit(destination, lambda: bench_page(context), None)


@router.get("/scan")
def open_elsewhere_page(context: Analyst) -> Response:
    """Report that a scanned sample is open at another bench."""
    with context.lab.reading() as records:
        sample = scanned_sample(records, context["sample"])
        runs = _open_runs_of(context, records, sample)[1] if sample else []
    if not (sample and runs):
        return RedirectResponse(links.sample(sample.name) if sample else "/", 303)
    return context.page("scanned.html", sample=sample, runs=runs)
