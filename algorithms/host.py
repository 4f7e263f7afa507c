"""Lets a public function of `core` run inside QGIS."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, Callable, TypeVar

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.geometry.raster import Raster
from ..core.runtime.progress import Progress
from ..core.study.assumptions import RasterFile, Study
from ..core.tasks.host import Host
from .job import Job
from .reading.elsewhere import crs_in_words, inputs_elsewhere
from .reading.frame import Frame
from .reading.rasters import LayerRaster
from .reading.study import StudyReader

Outcome = TypeVar("Outcome")


class QgisHost(Host):
    """Writes to a job's log, and reads rasters and CRSs through QGIS, from any thread."""

    def __init__(self, job: Job, frame: Frame, reader: StudyReader | None = None) -> None:
        """`reader` is the one that found the study, if the run has one."""
        super().__init__(job.progress)
        self._job, self._frame, self._reader, self.log = job, frame, reader, job.log

    def call(self, task: Callable[..., Outcome], *arguments: Any, **options: Any) -> Outcome:
        """Returns the result of one of `core`'s tasks, run so that it can be cancelled."""

        def work(progress: Progress) -> Outcome:
            self.progress = progress
            return task(*arguments, host=self, **options)

        study = self._reader.study if self._reader else None
        strays = [self.elsewhere(name) for name in inputs_elsewhere(self._job, self._frame, study)]
        self._job.warn(*strays)
        try:
            return self._job.compute(work, 0.02, 0.9)
        except InputError as error:
            if not strays:
                raise
            raise InputError(error.parameter, " ".join([error.message, *strays])) from None

    def elsewhere(self, parameter: str) -> str:
        about = self._job.on_job_thread(partial(crs_in_words, self._job, parameter))
        return " ".join([super().elsewhere(parameter), *about])

    def warn(self, message: str) -> None:
        self.caution(message)

    def caution(self, *messages: str) -> None:
        self._job.on_job_thread(partial(self._job.warn, *messages))

    def note(self, message: str) -> None:
        self._job.on_job_thread(partial(self._job.info, message))

    def show_study(self, study: Study, hidden: Sequence[str] = ()) -> None:
        if self._reader is not None:
            self._job.on_job_thread(partial(self._reader.record, study, hidden))

    def open_raster(self, parameter: str, file: RasterFile, crs: str) -> Raster:
        return self._job.on_job_thread(
            partial(LayerRaster, self._job, self._frame, parameter, file)
        )

    def degrees(self, xy: Array, crs: str) -> Array:
        return self._job.on_job_thread(partial(self._frame.degrees, xy))

    def check_plane(self, xy: Array, crs: str) -> None:
        """The frame was chosen to be true to scale."""
