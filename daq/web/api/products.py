"""The API routes that list the products, and that add and remove custom products."""

from typing import Annotated, Literal

from fastapi import Depends
from pydantic import Field
from typing_extensions import TypedDict

from daq.audit.impact import ChangeResult, apply_change
from daq.cargo import catalogue, custom_products
from daq.cargo.custom_product_sheets import CURVE_SOURCES
from daq.lab import requests
from daq.web.api import responses
from daq.web.api.uploads import UploadParser
from daq.web.request_context import Analyst

router = responses.strict_router()


class Products(TypedDict):
    """The standard products, followed by the custom products."""

    products: list[catalogue.ProductView]


class RemovedProduct(TypedDict):
    """The name of the custom product that was removed, and the quantities that used it."""

    removed: str
    reached: ChangeResult


class SavedProduct(catalogue.CustomProductView):
    """A custom product. `reached` lists the quantities that used its earlier definitions."""

    reached: ChangeResult | None


class AddProductBody(custom_products.AddProductRequest):
    """A liquid's name, and optionally its density correction factor with the factor's source."""

    model_config = requests.with_schema_rules(
        *(
            {"anyOf": [{"not": requests.has_key(key)}, requests.has_key(needed)]}
            for key, needed in (("correction_factor", "source"), ("source", "correction_factor"))
        )
    )


class CurveForm(custom_products.FitProductRequest):
    """A custom product, and a spreadsheet of its densities or of its composition."""

    kind: Literal["densities", "blend"] = Field(
        "densities",
        description="Whether the file lists measured densities or the composition of a blend",
    )


_CURVE = UploadParser(CurveForm)


@router.get("/products")
def list_products(context: Analyst) -> Products:
    """List every product, with its temperature range and other names."""
    with context.lab.reading() as records:
        return {"products": catalogue.product_views(custom_products.list_custom_products(records))}


@router.post("/products", status_code=201)
def add_product(context: Analyst, body: AddProductBody) -> SavedProduct:
    """Add a named liquid, or replace its density correction factor."""
    with context.lab.dry_run() as staged:
        view = catalogue.custom_product_view(custom_products.add_product(staged, body))
    change = custom_products.as_change(custom_products.add_product, body)
    return {**view, "reached": apply_change(context.lab, change, dry_run=body.dry_run)}


@router.post("/products/curve", openapi_extra=_CURVE.openapi_body)
def fit_product(context: Analyst, form: Annotated[CurveForm, Depends(_CURVE)]) -> SavedProduct:
    """Create a custom product from measured densities, or from the composition of a blend."""
    data = CURVE_SOURCES[form.kind][1](form.file, form.options())
    curve = custom_products.fit_product(form, data)
    change, reached = (
        custom_products.as_change(custom_products.store_curve, curve, data, form),
        None,
    )
    if form.replace or not form.dry_run:
        reached = apply_change(context.lab, change, dry_run=form.dry_run)
    return {**catalogue.custom_product_view(curve), "reached": reached}


@router.post("/products/remove")
def remove_product(context: Analyst, body: custom_products.RemoveProductRequest) -> RemovedProduct:
    """Remove a custom product, if no sample is recorded as that product. Its records are kept."""
    with context.lab.reading() as records:
        name = custom_products.find_custom_product(records, body.name).name
    change = custom_products.as_change(custom_products.remove_product, body)
    return {"removed": name, "reached": apply_change(context.lab, change, dry_run=body.dry_run)}
