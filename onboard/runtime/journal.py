"""Prints lines from a thread of its own: a terminal or a pipe can block, and the tick must not."""

import contextlib
import queue
import threading
from collections.abc import Callable

_BACKLOG = 200
_FAREWELL = 1.0  # s to wait for the last lines


class Journal:
    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._lines: queue.Queue[str | None] = queue.Queue(_BACKLOG)
        self._thread = threading.Thread(target=self._serve, name="journal", daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        while (line := self._lines.get()) is not None:
            with contextlib.suppress(OSError):
                self._write(line)

    def note(self, line: str | None) -> None:
        """Drops the line if too many are waiting."""
        with contextlib.suppress(queue.Full):
            self._lines.put_nowait(line)

    def close(self) -> None:
        self.note(None)
        self._thread.join(_FAREWELL)
