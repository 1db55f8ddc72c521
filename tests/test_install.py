"""Installed from a git URL, outside the checkout. The wheel is tried in tests/daemon/test_deploy.py."""

import os
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def test_installed_from_git_it_runs_the_demo_and_has_its_examples(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    env = tmp_path / "env"
    venv.create(env)

    def run(*command):
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    pip = [sys.executable, "-m", "pip", "--python", env / "bin/python", "install", "--retries", "1"]
    installed = run(*pip, "--no-deps", f"git+{ROOT.as_uri()}")
    if "connection broken" in installed.stderr and not os.environ.get("CI"):
        pytest.skip("the package index cannot be reached")
    assert installed.returncode == 0, installed.stderr
    # Its libraries are borrowed, to save a minute. The editable npshmon beside them is not on this path.
    (packages,) = env.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    assert run(env / "bin/python", "-c", "import npshmon; print(npshmon.__file__)").stdout.startswith(
        str(env)
    )
    demo = run(env / "bin/npshmon", "demo", "--duration", "0.5", "--port", "0", "--no-browser")
    assert (demo.returncode, "P2 stopped" in demo.stdout) == (0, True), demo.stderr
    assert run(env / "bin/npshmon", "init", "mine.toml").returncode == 0
    assert run(env / "bin/npshmon", "check", "mine.toml").returncode == 0
