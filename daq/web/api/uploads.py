"""Parse and describe API requests that upload a file."""

from dataclasses import dataclass
from typing import Any, get_origin

from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.datastructures import UploadFile
from starlette.requests import Request

from daq.lab.errors import Refused
from daq.lab.requests import RequestModel, Schema
from daq.spreadsheets import requests
from daq.web.request_context import read_upload

FORM = "multipart/form-data"

File = requests.File
SheetForm = requests.SheetRequest


@dataclass(frozen=True)
class UploadParser:
    """A dependency that parses a multipart form, or JSON if the route also works without a file.

    FastAPI describes only one kind of body for a route, so pass `described` as `openapi_extra`.
    """

    form: type[RequestModel]
    json: type[RequestModel] | None = None

    async def __call__(self, request: Request) -> RequestModel:
        """Return the validated request, according to its content type."""
        content_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        try:
            if content_type == FORM:
                return self.form.model_validate(await self._read_fields(request))
            if self.json and content_type == "application/json":
                return self.json.model_validate_json(await request.body())
        except ValidationError as error:
            errors = [{**detail, "loc": ("body", *detail["loc"])} for detail in error.errors()]
            raise RequestValidationError(errors) from None
        known = self.form.model_fields
        raise Refused(
            f"Send the file as {FORM}, in the field `{'table' if 'table' in known else 'file'}`"
            + ("; or send JSON, with `Content-Type: application/json`." if self.json else ".")
        )

    async def _read_fields(self, request: Request) -> dict[str, Any]:
        known = self.form.model_fields
        list_fields = {name for name in known if get_origin(known[name].annotation) is list}
        values: dict[str, Any] = {}
        async with request.form() as form:
            for name, part in form.multi_items():
                value = await read_upload(part) if isinstance(part, UploadFile) else part
                if name in list_fields:
                    values.setdefault(name, []).append(value)
                elif name in values:
                    raise Refused(
                        "The form contains the field {name!r} more than once. Send it only once.",
                        name=name,
                    )
                else:
                    values[name] = value
        return values

    @property
    def openapi_body(self) -> Schema:
        """The OpenAPI description of the request body."""
        models = {"application/json": self.json, FORM: self.form}
        ref_template = "#/components/schemas/{model}"
        content = {
            content_type: {"schema": model.model_json_schema(ref_template=ref_template)}
            for content_type, model in models.items()
            if model
        }
        return {"requestBody": {"required": True, "content": content}}
