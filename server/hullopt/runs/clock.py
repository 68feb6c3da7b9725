"""Where the time of a run goes."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    def __init__(self) -> None:
        self._start = time.perf_counter()
        self._stages: dict[str, float] = defaultdict(float)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def seconds(self) -> dict[str, float]:
        stages = {"total": self.elapsed, "solves": 0.0} | self._stages
        return {name: round(seconds, 3) for name, seconds in stages.items()}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Charge the time to a stage, less what stages inside it take."""
        start, charged = time.perf_counter(), sum(self._stages.values())
        try:
            yield
        finally:
            inner = sum(self._stages.values()) - charged
            self._stages[name] += time.perf_counter() - start - inner
