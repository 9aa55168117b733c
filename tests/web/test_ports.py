"""The server shares instrument ports with steps and commands."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait

import httpx
import pytest

from drivers import port_sharing
from drivers.errors import PortBusy
from drivers.instrument import open_instrument
from tests.drivers.fakes import FakeInstrument, responder
from tests.operator_actions import edit_settings
from tests.web.serving import wait_until


def display(client, name, state):
    """Wait until an instrument is in a state, and return its display."""

    def matching():
        shown = client.get("/api/instruments").json()["instruments"]
        return next(
            (tile for tile in shown if (tile["name"], tile["state"]) == (name, state)), None
        )

    return wait_until(matching)


def test_recorded_reading_is_taken_after_the_step_is_requested(stage, serve):
    stage.bench.place(11.0)
    client = serve(stage)
    assert display(client, "balance", "stable")["value"].startswith(("11.000", "10.999"))
    run = client.post("/api/calibrations", json={"pycnometer": "P-101"}).json()["run"]
    # The simulated operator loads the pycnometer only when the step starts.
    (step,) = client.post(f"/api/runs/{run}/steps", json={"turn": 0}).json()["steps"]
    assert float(step["value"]) == pytest.approx(28.5826, abs=0.0002)


def test_print_key_is_accepted_only_after_the_step_is_requested(cli, manual_lab, serve):
    cli("pycnometer", "add", "P-101")
    with FakeInstrument() as balance, ThreadPoolExecutor() as pool:
        wired = f'"radwag"\nmode = "print-key"\nport = "{balance.port}"'
        edit_settings(manual_lab, 'balance]\nprotocol = "manual"', f"balance]\nprotocol = {wired}")
        client = serve()
        balance.stream = lambda: b"     11.1111 g  \r\n"
        assert display(client, "balance", "stable")["value"] == "11.1111"
        balance.stream = None
        run = client.post("/api/calibrations", json={"pycnometer": "P-101"}).json()["run"]
        asked = pool.submit(client.post, f"/api/runs/{run}/steps", json={"turn": 0})
        while wait([asked], timeout=1).not_done:
            balance.send(b"     28.5826 g  \r\n")
        assert float(asked.result().json()["steps"][0]["value"]) == 28.5826


def test_step_is_rejected_if_a_switch_box_has_selected_another_balance(cli, manual_lab, serve):
    cli("pycnometer", "add", "P-101")
    identity = {"I4": b'I4 A "FIRST"\r\n'}
    respond = responder("SI", b"S S    28.5826 g\r\n", others=identity, unknown=b"ES\r\n")
    with FakeInstrument(respond) as balance:
        connected = f'balance]\nprotocol = "mt-sics"\nport = "{balance.port}"'
        edit_settings(manual_lab, 'balance]\nprotocol = "manual"', connected)
        client = serve()
        run = client.post("/api/calibrations", json={"pycnometer": "P-101"}).json()["run"]
        display(client, "balance", "stable")
        identity["I4"] = b'I4 A "SECOND"\r\n'
        response = client.post(f"/api/runs/{run}/steps", json={"turn": 0})
    assert response.status_code == 503
    assert "SECOND" in response.json()["error"]["message"]


def test_command_can_perform_a_step_while_the_server_holds_the_port(stage, serve, cli):
    client = serve(stage)
    display(client, "balance", "stable")
    stage.bench.place(28.5826)
    run = cli("calibrate", "P-101", "--json").json["run"]
    answer = subprocess.check_output([sys.executable, "-m", "daq", "step", run, "--json"])
    assert json.loads(answer)["next"] == "weigh-filled"
    assert display(client, "balance", "stable")["value"].startswith("28.58")


def test_port_busy_error_names_the_process_that_holds_the_port(stage, monkeypatch):
    monkeypatch.setattr(port_sharing, "WAIT_S", 0.1)
    settings = stage.lab.settings.instruments["balance"]
    keeper = port_sharing.PortLock(settings.port, "`pycnolab serve` at its address")
    with keeper.holding():
        pass
    with pytest.raises(PortBusy, match="in use by `pycnolab serve` at its address"):
        open_instrument(settings).__enter__()
    keeper.release_and_clean_up()


def test_silent_instrument_does_not_delay_pages(manual_lab, serve):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = f"socket://127.0.0.1:{silent.getsockname()[1]}"
        with (manual_lab / "lab.toml").open("a") as settings:
            settings.write(f'[instruments.slow]\nprotocol = "mt-sics"\nport = "{port}"\n')
            settings.write("timeout_s = 600\n")
        client = serve()
        assert "No reading yet" in client.get("/").text


def test_demo_server_prints_its_address_and_stops_on_a_signal(tmp_path):
    command = [sys.executable, "-m", "daq", "serve", "--demo", "--port", "0"]
    with subprocess.Popen([*command, "--lab", tmp_path / "demo"], stdout=subprocess.PIPE) as server:
        try:
            page = httpx.get(server.stdout.readline().decode().strip(), trust_env=False, timeout=60)
        finally:
            server.terminate()
    assert "all instruments and results are simulated" in page.text


def test_tcp_port_in_use_is_reported(sheet_lab, serve, cli):
    assert "already in use" in cli("serve", "--port", serve().base_url.port, expect=2).err
