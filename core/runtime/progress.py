"""Progress out and cancellation in, for long computations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

from ..errors import Cancelled


@dataclass(frozen=True)
class Progress:
    """How a computation reports its progress, and learns that the user has cancelled it.

    `report` takes the fraction of the whole run that is done. This step fills the part of the run
    from `start` to `end`.
    """

    report: Callable[[float], None] = lambda fraction: None
    is_cancelled: Callable[[], bool] = lambda: False
    start: float = 0.0
    end: float = 1.0

    def check(self) -> None:
        """Raises Cancelled if the user has stopped the run."""
        if self.is_cancelled():
            raise Cancelled

    def update(self, fraction: float) -> None:
        """Reports that this fraction of the step is done, or raises Cancelled."""
        self.check()
        self.report(self._overall(fraction))

    def part(self, start: float, end: float) -> Progress:
        """Returns the progress of a smaller step that fills this part of the work."""
        return replace(self, start=self._overall(start), end=self._overall(end))

    def parts(self, count: int) -> list[Progress]:
        """Returns a progress for each of `count` equal steps that run one after another."""
        return [self.part(index / count, (index + 1) / count) for index in range(count)]

    def shared(self, count: int) -> list[Progress]:
        """Returns a progress for each of `count` equal jobs that run side by side."""
        done = [0.0] * count

        def report(job: int, fraction: float) -> None:
            done[job] = fraction
            self.report(self._overall(sum(done) / count))

        return [Progress(partial(report, job), self.is_cancelled) for job in range(count)]

    def silent(self) -> Progress:
        """Returns a progress that can be cancelled but reports nothing, since another does."""
        return Progress(is_cancelled=self.is_cancelled)

    def _overall(self, fraction: float) -> float:
        return self.start + fraction * (self.end - self.start)


SILENT = Progress()
