"""What ``progress=True`` writes to standard error."""

import sys
import time
from typing import Any


def show_iteration(row: dict[str, Any]) -> None:
    print(f"iteration {row['iteration']}: residual {row['residual']:.2e}, {row['gmres_iterations']} GMRES iterations",
          file=sys.stderr, flush=True)


class CaseCounter:
    """One line that counts the cases, and is written over a few times a second."""

    _SECONDS_BETWEEN_UPDATES = 0.25

    def __init__(self) -> None:
        self._start = self._last = time.monotonic()
        self._width = 0

    def __call__(self, done: int, total: int, activity: str) -> None:
        if time.monotonic() - self._last >= self._SECONDS_BETWEEN_UPDATES:
            self._last = time.monotonic()
            self._write(f"{done} of {total} cases" + (f"; {activity}" if activity else ""))

    def close(self, outcome: str) -> None:
        self._write(f"{outcome} after {time.monotonic() - self._start:.1f} s", end="\n")

    def _write(self, line: str, end: str = "") -> None:
        print("\r" + line.ljust(self._width), end=end, file=sys.stderr, flush=True)
        self._width = len(line)
