"""The other methods, through the pages and the API of a simulated bench."""

import pytest

from drivers.sim.physics import true_density_g_ml
from tests.web.serving import hidden


@pytest.fixture
def bench(stage, serve):
    client = serve(stage)
    client.follow_redirects = True
    return client


def finish(bench, name):
    run = bench.get(f"/api/runs/{name}").json()
    while run["next"]:
        assert run["instruction"].split()[0] in bench.get("/").text
        run = bench.post(f"/api/runs/{name}/steps", json={"turn": run["turn"]}).json()
    return run["result"]


def press(bench, action, page="/", **typed):
    return bench.post(action, data=hidden(bench.get(page), action) | typed)


def test_each_method_is_worked_reviewed_and_certified(bench):
    press(bench, "/calibrate", pycnometer="G-301", points="1", room="21C 1013hPa 50%")
    assert finish(bench, "R-1")["verdict"] == "accepted"
    press(bench, "/check-water", meter="meter")
    assert finish(bench, "R-2")["verdict"] == "passed"
    works = (
        ("asphalt", "pycnometer:G-301"),
        ("other", "pycnometer:G-301"),
        ("styrene", "meter:meter"),
    )
    for number, (product, vessel) in enumerate(works, 3):
        press(bench, "/measure", sample=product, product=product, vessel=vessel)
        found = finish(bench, f"R-{number}")["density_g_ml"]
        assert found == pytest.approx(true_density_g_ml(product, 20), abs=0.0001)
        review = bench.get("/review", params={"name": product})
        assert "unconfirmed" in review.text
        issued = bench.post("/api/certificates", json={"sample": product}).json()
        for page in (
            f"/certificates/{issued['number']}",
            "/certificates",
            f"/sample?name={product}",
        ):
            assert issued["density_g_ml"] in bench.get(page).text
    assert "24.971" in bench.get("/equipment/item?name=G-301").text
    assert "Water checks: error of meter" in bench.get("/quality").text


def test_r_and_the_standard_are_set_on_a_page(bench):
    typed = {"part": "meter", "standard": "ASTM D4052", "repeatability_g_ml": "0.0001"}
    assert "Enter both" in press(bench, "/settings/methods", "/settings/methods", **typed).text
    press(bench, "/settings/methods", "/settings/methods", **typed, reproducibility_g_ml="0.0005")
    run = bench.post(
        "/api/determinations", json={"sample": "S", "product": "toluene", "meter": "meter"}
    )
    finish(bench, run.json()["run"])
    stated = bench.get("/api/previews/S").json()["certificate"]
    assert stated["working"]["method"].startswith("ASTM D4052")
    assert stated["replicates"]["repeatability_g_ml"] == "0.0001"
