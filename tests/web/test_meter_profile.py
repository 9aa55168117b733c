"""The server reads a density meter that a profile describes."""

from concurrent.futures import ThreadPoolExecutor, wait

from tests.drivers.fakes import FakeInstrument
from tests.drivers.test_meter_profiles import PROFILE, RECORD


def test_a_step_receives_the_record_of_a_meter_with_a_print_key(manual_lab, serve):
    with FakeInstrument() as fake, ThreadPoolExecutor(1) as threads:
        with (manual_lab / "lab.toml").open("a") as settings:
            settings.write(
                f"[instruments.meter]\nprotocol = '{PROFILE}'\nport = '{fake.port}'\n"
                "mode = 'print-key'\n"
            )
        api = serve()
        start = {"sample": "S", "product": "toluene", "meter": "meter"}
        run = api.post("/api/determinations", json=start).json()["run"]
        step = threads.submit(api.post, f"/api/runs/{run}/steps", json={"turn": 0})
        while not wait([step], timeout=2).done:  # press the key until the step has a result
            fake.send(RECORD)
    result = step.result().json()["result"]
    assert (result["reading"], result["temperature_c"]) == ("0.8669", 20)
