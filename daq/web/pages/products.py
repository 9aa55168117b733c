"""Web pages that list the products, and that add, replace and remove custom products."""

from collections.abc import Callable

from fastapi import APIRouter
from starlette.responses import Response

from daq.cargo import catalogue, custom_products
from daq.cargo.custom_product_sheets import CURVE_SOURCES
from daq.documents.certificates.status_changes import Change
from daq.lab.requests import RequestModel
from daq.methods.vcf.custom import DEFAULT_DEGREE, MAX_DEGREE
from daq.web import links
from daq.web.pages.uploads import SheetForm
from daq.web.request_context import Analyst, RequestContext

router = APIRouter()


@router.get("/products")
def products_page(context: Analyst) -> Response:
    """Show the custom and the standard products, and the form that adds a product."""
    with context.lab.reading() as records:
        custom = custom_products.list_custom_products(records)
    return context.page(
        "products.html",
        custom=[catalogue.custom_product_view(product) for product in custom],
        standard=catalogue.product_views(),
    )


@router.get("/product")
def product_page(context: Analyst) -> Response:
    """Show a custom product's definition and history, and the forms that change the product."""
    with context.lab.reading() as records:
        row = custom_products.find_custom_product(records, context["name"])
        history = [
            (earlier, catalogue.custom_product_view(custom_products.product_of(earlier)))
            for earlier in custom_products.definitions_of(records, row.name)
        ]
    return context.page("product.html", product=history[0][1], history=history)


@router.post("/products")
@router.post("/product")
def save_product(context: Analyst) -> Response:
    """Add a product from the list, or replace its definition from its own page."""

    def address() -> str:
        with context.lab.reading() as records:
            name = custom_products.find_custom_product(records, context["name"]).name
        return links.to("/product", name=name)

    page = product_page if context.request.scope["path"] == "/product" else products_page
    change = _form_change(context, custom_products.add_product, custom_products.AddProductRequest)
    return context.submit_change(change, address, lambda: page(context), "The product was saved.")


@router.post("/product/remove")
def remove_product(context: Analyst) -> Response:
    """Remove a custom product from the list."""

    return context.submit_change(
        _form_change(context, custom_products.remove_product, custom_products.RemoveProductRequest),
        lambda: "/products",
        lambda: product_page(context),
        "The product was removed.",
    )


def _form_change(
    context: RequestContext, store: Callable[..., object], model: type[RequestModel]
) -> Change:
    """Read the form during the change, so that an error appears beside its field."""
    return lambda ledger: custom_products.as_change(store, context.form(model))(ledger)


@router.get("/products/curve")
@router.post("/products/curve")
def curve_page(context: Analyst) -> Response:
    """Fit a curve to a spreadsheet and show the curve. Store the curve on request."""
    columns, read = CURVE_SOURCES["blend" if context["kind"] == "blend" else "densities"]
    sheet, curve, data, affected = SheetForm(context, columns), None, None, None
    if context.request.method == "POST":
        with sheet.catching():
            request = sheet.request(custom_products.FitProductRequest)
            data = read(request.file, request.options())
            sheet.reading = data.reading
            curve = custom_products.fit_product(request, data)
            change = custom_products.as_change(custom_products.store_curve, curve, data, request)
            if request.replace and context["then"] != "store":
                affected = context.change(change, "", dry_run=True, reviewed=False)

    def page() -> Response:
        return context.page(
            "product_curve.html",
            sheet=sheet,
            affected=affected,
            product=curve and catalogue.custom_product_view(curve),
            notes=data.notes if data else [],
            degrees=[str(degree) for degree in range(1, MAX_DEGREE + 1)],
            default_degree=str(DEFAULT_DEGREE),
        )

    def store() -> str:
        assert curve is not None
        context.store_change(change, reviewed=False)
        return links.to("/product", name=curve.name)

    should_store = curve and context["then"] == "store"
    return context.submit(store, page, "The product was saved.") if should_store else page()
