"""Two listeners for ``wsl_hw.progress``: one for a terminal, and one for a log."""

import re
import threading
import time
from collections.abc import Callable

from rich.console import Console
from rich.live import Live
from rich.text import Text

from wsl_hw.reports.wording import printable

_QUEUE_STATE = re.compile(r"Run \w+ is \w+ on ")


class LiveLine:
    """One line that is redrawn in place, with the time taken, and leaves nothing behind."""

    def __init__(self, console: Console) -> None:
        self._console, self._start = console, time.monotonic()
        self._text = ""
        self._live: Live | None = None

    def __call__(self, activity: str, done: int | None, total: int | None) -> None:
        self._text = _described(activity, done, total)
        if self._live is None:
            self._live = Live(console=self._console, get_renderable=self._line, transient=True)
            self._live.start(refresh=True)

    def clear(self) -> None:
        """Remove the line until the next report."""
        live, self._live = self._live, None
        if live is not None:
            live.stop()

    def _line(self) -> Text:
        minutes, seconds = divmod(int(time.monotonic() - self._start), 60)
        return Text.assemble((f"{minutes}:{seconds:02} ", "dim"), self._text)


class PlainLines:
    """Writes each change in the queue at once, and other work only when it lasts.

    Every ``pause`` seconds it names the activity if that is a new one, and every tenth time also
    if only the count has moved.
    """

    def __init__(self, write: Callable[[str], None], pause: float = 3.0) -> None:
        self._write, self._pause = write, pause
        self._latest = self._written = ("", "")
        self._stop: threading.Event | None = None

    def __call__(self, activity: str, done: int | None, total: int | None) -> None:
        self._latest = activity, _described(activity, done, total)
        if _QUEUE_STATE.match(activity):
            self._tell(counts=True)
        elif self._stop is None:
            self._stop = threading.Event()
            threading.Thread(target=self._watch, args=(self._stop,), daemon=True).start()

    def clear(self) -> None:
        """Fall silent until the next report."""
        stop, self._stop = self._stop, None
        if stop is not None:
            stop.set()

    def _watch(self, stop: threading.Event) -> None:
        ticks = 0
        while not stop.wait(self._pause):
            ticks += 1
            self._tell(counts=ticks % 10 == 0)

    def _tell(self, *, counts: bool) -> None:
        latest, written = self._latest, self._written
        if latest[0] != written[0] or (counts and latest != written):
            self._written = latest
            self._write(latest[1])


def _described(activity: str, done: int | None, total: int | None) -> str:
    count = f" ({done:,}/{total:,})" if done is not None and total and total > 1 else ""
    return printable(activity) + count
