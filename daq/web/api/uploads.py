"""Requests that bring a file, as a form; and how a sheet among them is to be read."""

from dataclasses import dataclass
from typing import Any, get_origin

from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.datastructures import UploadFile
from starlette.requests import Request

from daq.lab.errors import Refused
from daq.lab.requests import RequestModel, Schema
from daq.spreadsheets import requests
from daq.web.request_context import upload_of

FORM = "multipart/form-data"

File = requests.File
SheetForm = requests.SheetRequest


@dataclass(frozen=True)
class Takes:
    """Reads a route's form, or JSON where that can do without the file.

    FastAPI gives a route only one kind of body, so the route also names `described`.
    """

    form: type[RequestModel]
    json: type[RequestModel] | None = None

    async def __call__(self, request: Request) -> RequestModel:
        kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        try:
            if kind == FORM:
                return self.form.model_validate(await self._fields(request))
            if self.json and kind == "application/json":
                return self.json.model_validate_json(await request.body())
        except ValidationError as error:
            mistakes = [{**each, "loc": ("body", *each["loc"])} for each in error.errors()]
            raise RequestValidationError(mistakes) from None
        raise Refused(
            f"Send the file as {FORM}, in the field `file`"
            + ("; or send JSON, with `Content-Type: application/json`." if self.json else ".")
        )

    async def _fields(self, request: Request) -> dict[str, Any]:
        known = self.form.model_fields
        lists = {name for name in known if get_origin(known[name].annotation) is list}
        given: dict[str, Any] = {}
        async with request.form() as form:
            for name, sent in form.multi_items():
                value = await upload_of(sent) if isinstance(sent, UploadFile) else sent
                if name in lists:
                    given.setdefault(name, []).append(value)
                elif name in given:
                    raise Refused("The form has {name!r} twice. Send it once.", name=name)
                else:
                    given[name] = value
        return given

    @property
    def described(self) -> Schema:
        models = {"application/json": self.json, FORM: self.form}
        place = "#/components/schemas/{model}"
        content = {
            kind: {"schema": model.model_json_schema(ref_template=place)}
            for kind, model in models.items()
            if model
        }
        return {"requestBody": {"required": True, "content": content}}
