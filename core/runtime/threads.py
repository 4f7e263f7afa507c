"""Runs independent jobs on all cores. Results never depend on the number of threads."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Callable, TypeVar

from .progress import SILENT, Progress

Job = TypeVar("Job")
Result = TypeVar("Result")

_worker = threading.local()


def thread_count() -> int:
    """Returns the number of threads to use: SCR_DESIGN_THREADS, or else the available cores."""
    setting = os.environ.get("SCR_DESIGN_THREADS", "")
    if setting.isdigit() and int(setting) > 0:
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_threads(
    function: Callable[[Job], Result], inputs: Iterable[Job], progress: Progress = SILENT
) -> list[Result]:
    """Returns `function` of each input, in order, computed on several threads.

    A call from within such a job stays on that job's thread.
    """
    jobs = list(inputs)
    nested = getattr(_worker, "busy", False)
    workers = 1 if nested else min(thread_count(), len(jobs))

    def run(job: Job) -> Result:
        progress.check()
        return function(job)

    def collect(results: Iterable[Result]) -> list[Result]:
        collected = []
        for result in results:
            collected.append(result)
            progress.update(len(collected) / len(jobs))
        return collected

    if workers <= 1:
        return collect(map(run, jobs))
    pool = ThreadPoolExecutor(workers, "scr_design", setattr, (_worker, "busy", True))
    try:
        return collect(pool.map(run, jobs))
    finally:
        pool.shutdown(cancel_futures=True)


def meanwhile(work: Callable[[], Result]) -> Callable[[], Result]:
    """Starts `work` on another thread, if there may be one. The returned call gives its result."""
    if thread_count() == 1 or getattr(_worker, "busy", False):
        return work
    pool = ThreadPoolExecutor(1, "scr_design", setattr, (_worker, "busy", True))
    future = pool.submit(work)
    pool.shutdown(wait=False)
    return future.result


def batches(count: int, size: int) -> list[slice]:
    """Returns slices that cut `count` things into batches of at most `size`."""
    size = max(size, 1)
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]
