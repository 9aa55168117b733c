"""Import a bench spreadsheet or a density meter's results: store all the new rows, or none."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

from pydantic import Field
from sqlalchemy import select

from daq.cargo.status_changes import (
    MAX_ATTEMPTS,
    RECORDS_KEEP_CHANGING,
    DocumentEffects,
    examine_staged,
)
from daq.importing.bench_import import BenchImport
from daq.importing.meter_import import MeterImport
from daq.importing.sheet_kinds import read_import
from daq.importing.staged_import import ImportResult
from daq.lab.errors import Conflict
from daq.lab.folder import Lab
from daq.lab.requests import FormFlag, Name, Product
from daq.runs.run import Run
from daq.spreadsheets.reader import SheetOptions, Upload
from daq.spreadsheets.requests import SheetRequest
from db.records import Records
from db.rows import not_none
from db.schema import (
    FileRow,
    ImportedSheetRow,
    ImportRow,
)

__all__ = [
    "ImportRequest",
    "ImportResult",
    "import_sheet",
    "import_spreadsheet",
    "imported_file_of",
    "imported_rows_of",
    "latest_imports",
]


class ImportRequest(SheetRequest):
    """A bench spreadsheet, or the exported results of a density meter, to import."""

    dry_run: FormFlag = Field(
        False, title="Dry run", description="Report what would be stored, and store nothing"
    )
    meter: Name | None = Field(
        None,
        title="Density meter",
        description="The name of the density meter. Needed if the meter's exported results do not "
        "name the meter",
    )
    product: Product | None = Field(
        None,
        title="Product",
        description="The name of the product. Needed if a density meter's exported results do not "
        "name the product",
    )

    def options(self) -> SheetOptions:
        """Return the reading options, with the values for rows that have no meter or product."""
        given = self.model_dump(include={"meter", "product"}, exclude_none=True)
        return replace(super().options(), given=given)


def import_sheet(
    lab: Lab,
    upload: Upload,
    options: SheetOptions | None = None,
    *,
    dry_run: bool = False,
) -> ImportResult:
    """Import a file. Superseded by `import_spreadsheet`."""
    return _import_rows(lab, upload, options, dry_run, lambda done, total: None)


def import_spreadsheet(
    lab: Lab,
    request: ImportRequest,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> ImportResult:
    """Store the new rows of a bench spreadsheet, or of a density meter's results."""
    return _import_rows(lab, request.file, request.options(), request.dry_run, progress)


def _import_rows(
    lab: Lab,
    upload: Upload,
    options: SheetOptions | None,
    dry_run: bool,
    progress: Callable[[int, int], None],
) -> ImportResult:
    """Store the new rows, or raise SheetError with every problem if the file has any.

    The rows are staged without the write lock. A dry run ends there.
    """
    effects = None
    for attempt in range(MAX_ATTEMPTS):
        with lab.reading() as records:
            sheet, bench_rows = read_import(records, upload, options or SheetOptions())
        with ExitStack() as stack:
            # After two conflicts with other writers, hold the write lock while the rows are staged.
            # Findings are never derived under the lock, so the last attempt's effects then apply.
            ledger = stack.enter_context(lab.writing()) if effects and attempt >= 2 else None
            with lab.store.staging(lab.operator) as draft:
                head = draft.head()
                importer = (
                    MeterImport(draft, lab, upload, sheet)
                    if bench_rows is None
                    else BenchImport(draft, lab, upload, sheet, bench_rows)
                )
                importer.import_all(progress)
                if not importer.rows_new:
                    return importer.report(draft, DocumentEffects(head), dry_run=dry_run)
                if not (ledger and effects):
                    effects = examine_staged(lab, draft, head, is_contended=attempt > 0)
                effects.add_warnings(draft)
                report = None if ledger else importer.report(draft, effects, dry_run=dry_run)
                if report and dry_run:
                    return report
            draft.encode_rows()
            ledger = ledger or stack.enter_context(lab.writing())
            if effects.are_outdated(ledger):
                effects = None
                continue
            if not importer.store(ledger):
                continue
        if report and not importer.renumbered:
            return report
        with lab.reading() as records:
            return importer.report(records, effects, dry_run=False)
    raise Conflict(RECORDS_KEEP_CHANGING)


def latest_imports(records: Records, limit: int) -> list[tuple[ImportRow, FileRow]]:
    """Return the latest imports with their files, newest first. No file content is loaded."""
    rows = records.rows(ImportRow, select(ImportRow.id).order_by(ImportRow.id.desc()).limit(limit))
    return [(row, not_none(records.file_without_content(row.file_id))) for row in rows]


def imported_file_of(records: Records, run: Run) -> FileRow | None:
    """Return the spreadsheet from which a run was imported, without the file's content."""
    row = records.get_optional(ImportRow, run.record.import_id)
    return records.file_without_content(row.file_id) if row else None


def imported_rows_of(records: Records, run: Run) -> list[ImportedSheetRow]:
    """Return the spreadsheet rows from which a run was imported."""
    return records.where(ImportedSheetRow.run_id, run.id)
