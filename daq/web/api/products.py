"""The API routes that list the products, and that add and remove custom products."""

from typing import Annotated, Literal

from fastapi import Depends
from pydantic import Field
from typing_extensions import TypedDict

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
    """The name of the custom product that was removed."""

    removed: str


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

    kind: Literal["densities", "blend"] = Field("densities", description="What the file lists")


_CURVE = UploadParser(CurveForm)


@router.get("/products")
def list_products(context: Analyst) -> Products:
    """List every product, with its temperature range and other names."""
    with context.lab.reading() as records:
        return {"products": catalogue.product_views(custom_products.list_custom_products(records))}


@router.post("/products", status_code=201)
def add_product(context: Analyst, body: AddProductBody) -> catalogue.CustomProductView:
    """Add a named liquid, or replace its density correction factor."""
    with context.lab.writing() as ledger:
        return catalogue.custom_product_view(custom_products.add_product(ledger, body))


@router.post("/products/curve", openapi_extra=_CURVE.openapi_body)
def fit_product(
    context: Analyst, form: Annotated[CurveForm, Depends(_CURVE)]
) -> catalogue.CustomProductView:
    """Create a custom product from measured densities, or from the composition of a blend."""
    data = CURVE_SOURCES[form.kind][1](form.file, form.options())
    curve = custom_products.fit_product(form, data)
    if not form.dry_run:
        with context.lab.writing() as ledger:
            custom_products.store_curve(ledger, curve, data, form.replace)
    return catalogue.custom_product_view(curve)


@router.post("/products/remove")
def remove_product(context: Analyst, body: custom_products.RemoveProductRequest) -> RemovedProduct:
    """Remove a custom product that no sample consists of. Its records are kept."""
    with context.lab.writing() as ledger:
        return {"removed": custom_products.remove_product(ledger, body)}
