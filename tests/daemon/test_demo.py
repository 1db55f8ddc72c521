import json
import os
import re
import signal
import socket
import subprocess
import urllib.request

from npshmon.cli.demo import page_port
from tests.servers import NPSHMON, free_port, npshmon, wait_for


def test_the_demo_opens_its_page_raises_an_alarm_and_leaves_nothing_behind(tmp_path):
    scratch, output, opened = tmp_path / "tmp", tmp_path / "output", tmp_path / "opened"
    scratch.mkdir()
    browser = tmp_path / "browser"
    browser.write_text(f'#!/bin/sh\necho "$1" > {opened}\n')
    browser.chmod(0o755)
    env = os.environ | {"TMPDIR": str(scratch), "BROWSER": str(browser)}
    with output.open("w") as file:
        demo = subprocess.Popen([*NPSHMON, "demo", "--port", "0"], stdout=file, stderr=file, env=env)
    try:
        alarm = wait_for(lambda: re.search(r"(\d+):\d\d  ALARM (.*)", output.read_text()), 120)
        assert alarm[1] == "0"  # within the first minute
        assert alarm[2].startswith("P1 low_margin raised: ")
        assert re.search(r"P1 ok, margin \d", output.read_text())

        link, url, token = re.search(r"((http://127\.0\.0\.1:\d+)/#token=(\S+))", output.read_text()).groups()
        assert opened.read_text().strip() == link
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        route = f"{url}/api/v1/stations/riverside/alarms/P1/low_margin/acknowledge"
        with urllib.request.urlopen(urllib.request.Request(route, b"{}", headers)) as reply:
            assert json.load(reply)["events"][0]["event"] == "acknowledged"

        demo.send_signal(signal.SIGINT)
        assert demo.wait(30) == 0
    finally:
        demo.kill()
    assert "Traceback" not in output.read_text()
    assert not list(scratch.iterdir())


def test_the_demo_ends_after_its_duration():
    result = npshmon("demo", "--duration", "0.5", "--no-browser", "--port", "0", timeout=60)
    assert (result.returncode, result.stderr) == (0, "")
    assert "P2 stopped" in result.stdout


def test_a_taken_port_gives_way_unless_it_was_asked_for():
    taken = free_port()
    with socket.create_server(("127.0.0.1", taken)):
        assert page_port(taken, or_any=True) not in (0, taken)
        result = npshmon("demo", "--port", taken, timeout=60)
    assert (result.returncode, "already in use" in result.stderr) == (2, True)
