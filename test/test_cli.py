import os
import signal
import subprocess
import sys

import pytest

from kalman_localization.cli import main
from kalman_localization.commands import COMMANDS, replay
from kalman_localization.errors import InputError

REPLAY = ["replay", "bag", "--params", "params.yaml", "--out", "out"]


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (InputError("map.csv, line 3: bad"), 1, "error: map.csv, line 3: bad"),
        (OSError(28, "No space left on device", "out"), 1, "error: out: No space left on device"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_failure_is_one_line(monkeypatch, capsys, error, status, message):
    def fail(_):
        raise error

    monkeypatch.setattr(replay, "run", fail)
    assert main(REPLAY) == status
    assert capsys.readouterr().err == f"kalman-localization: {message}\n"


def test_sigterm_unwinds_like_ctrl_c(monkeypatch):
    monkeypatch.setattr(replay, "run", lambda _: signal.raise_signal(signal.SIGTERM))
    assert main(REPLAY) == 130


def test_a_signal_that_a_library_turns_into_another_error_gives_the_same_status(monkeypatch):
    def convert(_):
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            raise TypeError("Unable to convert function return value") from None

    monkeypatch.setattr(replay, "run", convert)
    assert main(REPLAY) == 130


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_inside_generated_code_gives_the_same_status(tmp_path, pytestconfig, name):
    (tmp_path / "stopped.py").write_text(f"""
import signal, sys
from kalman_localization import cli
from kalman_localization.commands import replay
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts without it.
replay.run = lambda _: exec("signal.raise_signal(signal.{name})")
sys.exit(cli.main({REPLAY}))
""")
    environment = {**os.environ, "PYTHONPATH": str(pytestconfig.rootpath)}
    assert subprocess.call([sys.executable, "-m", "stopped"], env=environment, cwd=tmp_path) == 130


@pytest.mark.parametrize(("flag", "words"), [("--help", COMMANDS), ("--version", ["kalman-"])])
def test_help_and_version(capsys, flag, words):
    with pytest.raises(SystemExit, match="0"):
        main([flag])
    shown = capsys.readouterr().out
    assert all(word in shown for word in words)


def test_blas_is_limited_before_numpy_loads(pytestconfig):
    program = f"""
import os, sys
from kalman_localization import cli
from kalman_localization.commands import replay
replay.run = lambda _: print("numpy" in sys.modules, os.environ["OPENBLAS_NUM_THREADS"])
cli.main({REPLAY})
"""
    environment = {key: value for key, value in os.environ.items() if "NUM_THREADS" not in key}
    command = [sys.executable, "-c", program]
    shown = subprocess.check_output(command, env=environment, cwd=pytestconfig.rootpath, text=True)
    assert shown == "False 1\n"
