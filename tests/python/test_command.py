"""The `eigencut` command that comes with the package."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig

import pytest

import eigencut
from support import YOUNG, distance

COMMAND = shutil.which("eigencut", path=sysconfig.get_path("scripts"))


def run(*words):
    return subprocess.run(words, capture_output=True, text=True, check=False)


def test_it_solves_and_exits_as_the_rust_program_does():
    solved = run(COMMAND, "solve", YOUNG, "--json")
    assert solved.returncode == 0
    assert json.loads(solved.stdout)["objective"] == pytest.approx(35 / 38)
    assert run(COMMAND, "solve", YOUNG, "--max-iterations", "1").returncode == 1
    assert run(COMMAND, "solve", "--no-such-flag").returncode == 2
    assert run(COMMAND, "--version").stdout == f"eigencut {eigencut.__version__}\n"


def test_it_loads_no_numpy():
    imports = run(sys.executable, "-X", "importtime", "-m", "eigencut", "--help")
    assert "Usage: eigencut" in imports.stdout
    assert "eigencut._native" in imports.stderr
    assert "numpy" not in imports.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs links")
def test_a_link_named_csdp_stands_in_for_csdp(tmp_path):
    (tmp_path / "csdp").symlink_to(COMMAND)
    assert "Success: SDP solved" in run(tmp_path / "csdp", YOUNG).stdout


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_reports_the_best_point_without_a_traceback(tmp_path):
    path = tmp_path / "slow.dat-s"
    path.write_text(
        run(COMMAND, "model", "random", "--constraints", "200", "--blocks", "60").stdout
    )
    words = [COMMAND, "solve", path, "--method", "classic", "--json", "--time-limit", "120"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(words, **pipes) as process:
        assert any("iter" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        report, log = process.communicate()
    assert (process.returncode, json.loads(report)["status"]) == (1, "interrupted")
    assert "KeyboardInterrupt" not in log


def test_each_setting_of_the_command_is_a_keyword():
    sections = run(COMMAND, "solve", "--help").stdout.split("\nFiles:")[0]
    flags = re.findall(r"^ +--(?:no-)?([a-z-]+)", sections, re.MULTILINE)
    names = {"tolerance" if flag == "tol" else flag.replace("-", "_") for flag in flags}
    assert names == set(eigencut.Settings.__annotations__)
    assert eigencut.solve(distance(), **dict.fromkeys(names)).status == "optimal"
