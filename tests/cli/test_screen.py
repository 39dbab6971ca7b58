"""Progress, wrapping and encodings."""

import io
import json
import queue
from contextlib import redirect_stderr, redirect_stdout

import numpy as np

from support.command import Terminal
from wsl_hw import progress
from wsl_hw.cli.screen import emit, say, working
from wsl_hw.cli.ticker import PlainLines
from wsl_hw.reports.document import Paragraph, Sketch


def test_a_log_gets_each_change_of_the_queue_and_little_else():
    lines = []
    ticker = PlainLines(lines.append, pause=3600)
    for step in range(1000):
        ticker("Fitting", step, 1000)
    for waiting in (2, 2, 1):
        ticker(f"Run 0a is queued on ibm_x. {waiting} waiting", 0, 1)
    ticker.clear()
    assert lines == [f"Run 0a is queued on ibm_x. {waiting} waiting" for waiting in (2, 1)]


def test_a_log_hears_of_work_that_lasts():
    lines = queue.Queue()
    ticker = PlainLines(lines.put, pause=0.01)
    ticker("Simulating", 3, 1200)
    assert lines.get(timeout=60) == "Simulating (3/1,200)"
    ticker.clear()


def test_a_terminal_gets_a_live_line_that_is_erased(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    with redirect_stderr(Terminal()) as terminal, working():
        progress.report("Fitting [bold]")
        say("Done.")
    shown = terminal.getvalue()
    assert "Fitting [bold]" in shown and shown.endswith("\x1b[2KDone.\n")


def test_messages_break_at_spaces_and_keep_commands_whole(monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")
    path, hint = "/a-very" + "-long" * 12, "wsl-hw resume 0123456789ab --retry --max-cost USD"
    with redirect_stderr(Terminal()) as terminal:
        say(f"See {path} and then: {hint}")
    assert terminal.getvalue().splitlines() == ["See", path, "and then:", hint]


def test_json_is_strict():
    with redirect_stdout(io.StringIO()) as out:
        emit({"a": (np.nan, np.int64(2)), "b": np.array([np.inf, 1.0])}, [], as_json=True)
    assert json.loads(out.getvalue()) == {"a": [None, 2], "b": [None, 1.0]}


def test_a_poor_encoding_gets_ascii():
    raw = io.BytesIO()
    with redirect_stdout(io.TextIOWrapper(raw, encoding="ascii")):
        emit(None, [Paragraph("größe"), Sketch(["▁█"], ["_#"])], as_json=False)
        assert raw.getvalue().split() == [rb"gr\xf6\xdfe", b"_#"]
