"""The commands in pipes and scripts."""

import os
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from sweep.cli import app
from tests.commands import command, stored_count, write_solver

SWEEP = [sys.executable, "-m", "sweep"]


@pytest.fixture
def unread_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


def test_a_closed_pipe_ends_a_command_quietly(unread_pipe):
    ended = subprocess.run([*SWEEP, "specs"], stdout=unread_pipe, stderr=subprocess.PIPE)
    assert (ended.returncode, ended.stderr) == (141, b"")


def test_output_that_cannot_be_written_is_an_error():
    ended = subprocess.run(["sh", "-c", '"$@" >/dev/full', "-", *SWEEP, "specs"], capture_output=True)
    assert (ended.returncode, ended.stderr.count(b"\n")) == (2, 1)
    assert b"standard output" in ended.stderr


def test_a_sweep_that_nobody_listens_to_still_does_its_runs(tmp_path, unread_pipe):
    write_solver(tmp_path, "print('x' * 100_000); print('x', file=sys.stderr)", head="repeats = 3")
    run = ["sh", "-c", 'exec "$@" <&-', "-", *SWEEP, "run", "spec.toml", "--out", "out", "--workers", "1"]
    assert subprocess.run(run, cwd=tmp_path, stdout=unread_pipe, stderr=unread_pipe).returncode == 141
    assert stored_count(tmp_path / "out") == 3
    assert "3 done, 0 failed" in command("status", tmp_path / "out")[0]


def test_a_table_in_a_pipe_has_one_plain_line_for_each_row():
    lines = command("specs", COLUMNS="20", FORCE_COLOR="1")[0].splitlines()
    assert all(line == line.strip() and "\x1b" not in line for line in lines)
    assert any(line.startswith("demo ") and line.endswith("a proven bound") for line in lines)


@pytest.mark.parametrize("name", typer.main.get_command(app).commands)
def test_every_command_has_help(name):
    shown = CliRunner().invoke(app, [name, "--help"])
    assert (shown.exit_code, "Usage" in shown.output) == (0, True)
