"""The upload form for spreadsheets, which keeps the file between its preview and its use."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from hashlib import sha256
from typing import Any, TypeVar

from daq.cargo.parsing import with_base
from daq.lab.errors import Refused
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.reader import Column, SheetError, Upload
from daq.spreadsheets.requests import SheetOptionsRequest, SheetRequest
from daq.spreadsheets.summary import ReadingSummary, describe_excluded, describe_source
from daq.web.request_context import RequestContext

R = TypeVar("R", bound=SheetRequest)

_OPTION_FIELDS = ("worksheet", "encoding", "decimal_mark", "date_order")
_REPORT_FIELDS = ("ship", "bill_of_lading", "shore", "vef", "figure_unit", "direction")


@dataclass
class SheetForm:
    """The state of a spreadsheet upload form. `reading` describes how the file was read."""

    context: RequestContext
    columns: Sequence[Column]
    reading: ReadingSummary | None = None
    lasting_fields: Sequence[str] = ()  # further fields, which a new file does not clear
    _has_kept_upload: bool = False  # a second call must not clear this file's own fields

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Keep an error for the page, with how the file was read so that the user can adjust it."""
        with self.context.catching():
            try:
                yield
            except SheetError as error:
                self.reading = error.reading
                raise Refused(str(error)) from None

    def upload(self) -> Upload:
        """Return the file just uploaded, or else the cached file that the form refers to."""
        context = self.context
        if context.upload and not self._has_kept_upload:
            self._has_kept_upload = True
            lasting = {"base", *self.lasting_fields}
            for name in self.previewed_fields.keys() - lasting if context["kept"] else ():
                del context.fields[name]  # these options were for the previous file
            digest = sha256(context.upload.name.encode() + context.upload.content)
            context.fields["kept"] = digest.hexdigest()
            context.app_state.uploads.get_or_store(context["kept"], context.upload)
        upload = context.app_state.uploads.get(context["kept"])
        if upload is None:
            context.fields.pop("kept", None)
            raise Refused("No file is selected. Select a spreadsheet file.")
        context.fields["file_name"] = upload.name
        return upload

    def request(self, model: type[R], /, **values: Any) -> R:
        """Build a request from the uploaded file, the form's fields and other values."""
        file = self.upload()  # first, because a new file clears the options of the previous file
        return self.context.form(model, file=file, **self._column_options() | values)

    def options(self) -> SheetOptions:
        """Return the reading options that the form holds."""
        request = self.context.form(SheetOptionsRequest, **self._column_options())
        base = self.context.optional("base") if self.has_base_field else None
        return with_base(request.options(), base)

    def _column_options(self) -> dict[str, list[str]]:
        """Turn fields such as `column_volume` into NAME=VALUE lists. "-" means "do not read"."""
        return {
            option: [
                f"{column.name}={value.strip('-')}"
                for column in self.columns
                if (value := self.context.optional(f"{option}_{column.name}"))
            ]
            for option in ("column", "unit")
        }

    @property
    def has_base_field(self) -> bool:
        """Whether the form offers a base temperature for rows that have none."""
        return any(column.name == "base" for column in self.columns)

    @property
    def previewed_fields(self) -> dict[str, str]:
        """The fields that identify the previewed file and its options."""
        return {
            name: value
            for name, value in self.context.fields.items()
            if name in ("kept", "base", *_OPTION_FIELDS, *_REPORT_FIELDS, *self.lasting_fields)
            or name.startswith(("column_", "unit_"))
        }

    @property
    def source(self) -> str:
        """A description of the file, its worksheet or encoding, and its header rows."""
        return describe_source(self.reading) if self.reading else ""

    @property
    def excluded_summary(self) -> str:
        """A list of the rows, columns and worksheets that were not read."""
        return "; ".join(describe_excluded(self.reading)) if self.reading else ""

    @property
    def choices(self) -> list[tuple[str, str]]:
        """The letter and header of each of the spreadsheet's columns, from left to right."""
        columns = (
            [*self.reading["columns"], *self.reading["columns_left_out"]] if self.reading else []
        )
        headers = {column["column"]: column["header"] for column in columns if column["column"]}
        return sorted(headers.items(), key=lambda pair: (len(pair[0]), pair[0]))

    def notes(self, notes: Sequence[str]) -> list[str]:
        """Return the notes to show with the result."""
        return list(notes)
