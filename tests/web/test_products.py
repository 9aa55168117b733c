"""Manage products through the web interface and the HTTP API."""

import lxml.html

from tests.cargo.test_products import DENSITIES

METHANOL = {"name": "methanol", "correction_factor": "0.00094", "source": "<b>sheet</b> 7"}


def test_a_product_is_added_replaced_and_removed_on_its_pages(client):
    page = lxml.html.fromstring(client.post("/products", data=METHANOL | {"source": ""}).text)
    assert page.xpath("//input[@aria-invalid]/@name") == ["source"]
    assert page.xpath("//input[@name='correction_factor']/@value") == ["0.00094"]
    saved = client.post("/products", data=METHANOL).text
    assert "The product was saved." in saved
    assert "&lt;b&gt;sheet" in saved
    for address in ("/", "/samples", "/specs", "/vcf", "/cargo"):
        assert "methanol" in client.get(address).text
    replaced = METHANOL | {"correction_factor": "0.00092", "replace": "new contract"}
    history = client.post("/product", data=replaced).text
    assert all(text in history for text in ("0.00094", "0.00092", "new contract"))
    listed = client.post("/product/remove", data={"name": "methanol", "reason": "sold"}).text
    assert "no custom products" in listed


def test_a_curve_is_previewed_and_then_saved(client):
    file = {"file": ("densities.csv", DENSITIES)}
    preview = client.post("/products/curve", data={"name": "Cut 7", "degree": "1"}, files=file)
    assert "no custom products" in client.get("/products").text
    (form,) = lxml.html.fromstring(preview.text).xpath("//form[button[@value='store']]")
    saved = client.post("/products/curve", data=dict(form.form_values()) | {"then": "store"})
    assert "The product was saved." in saved.text
    assert "from 10.0 to 40.0 °C" in saved.text


def test_products_are_managed_and_used_through_the_api(client):
    assert client.post("/api/products", json=METHANOL).status_code == 201
    form = {"data": {"name": "Cut 7", "degree": "1"}, "files": {"file": ("d.csv", DENSITIES)}}
    assert len(client.post("/api/products/curve", **form).json()["polynomial"]) == 2
    tank = {"product": "methanol", "temperature": "20C", "base": "20C", "density": "0.8"}
    result = client.post("/api/vcf", json=tank | {"weight": "800 t in vacuo"}).json()
    assert result["volume_observed"] == 1000
    client.post("/api/products/remove", json={"name": "methanol", "reason": "sold"})
    names = [product["name"] for product in client.get("/api/products").json()["products"]]
    assert names[-2:] == ["lubricating-oil", "Cut 7"]


def test_a_weight_is_converted_to_the_selected_volume_unit(client):
    client.post("/products", data=METHANOL)
    tank = {"product": "methanol", "temperature": "20", "base": "20C", "density": "0.8"}
    tank |= {"weight": "800", "weight_unit": "t in vacuo"}
    # A barrel is 158.987294928 L.
    for unit, expected in {"m3": "1000.000m³", "bbl": "6289.811barrels"}.items():
        page = lxml.html.fromstring(client.post("/vcf", data=tank | {"volume_unit": unit}).text)
        assert "".join(page.xpath("string(//p[@class='figure'])").split()).startswith(expected)
