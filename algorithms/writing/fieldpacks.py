"""Writes the field pack, in the plane that is printed."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from ...core.arrays import Array
from ...core.field.waypoints import Waypoints
from ...core.plots.overlays import Overlays
from ...core.study.assumptions import Placement, Study
from ...core.text import listed, tr
from ...ui.fieldpack import FieldPack, field_pack, unprintable
from ..job import Job
from ..reading import vectors
from ..reading.frame import Frame
from ..reading.storedstudy import in_frame


def in_utm(frame: Frame, points: Waypoints) -> tuple[Frame, Waypoints]:
    """Returns the UTM plane of the printed maps, and `points` moved there from `frame`."""
    paper = frame.utm(points.xy)
    xy = frame.from_metres(points.xy, paper.crs)
    return paper, replace(points, xy=xy, crs=paper.description)


def write_field_pack(job: Job, frame: Frame, study: Study, points: Waypoints) -> None:
    """Writes the PDF of field maps for `points` to the job's FIELD_MAP output.

    `study` and `points` are in `frame`. The job's EXCLUDE and ACCESS layers, if given, replace the
    study's.
    """
    rules = study.placement or Placement()
    roads = vectors.optional_layer(job, "ACCESS")
    rules = replace(
        rules,
        excluded=vectors.optional_polygons(job, "EXCLUDE", frame) or rules.excluded,
        access=vectors.lines(roads, frame) if roads and roads.rows else rules.access,
    )
    paper, points = in_utm(frame, points)
    study = in_frame(replace(study, placement=rules), paper)
    if paper.is_located:
        points = replace(points, crs=f"{paper.crs.description()} ({points.crs})")
    if lost := unprintable(points.names):
        message = tr("The PDF cannot show these names clearly: {0}. Choose another ID_FIELD.")
        job.warn(message.format(listed(lost)))

    def to_degrees(xy: Array) -> Array:
        return job.on_job_thread(partial(paper.degrees, xy))

    overlays = Overlays.of(study, study.placement)
    pack = FieldPack(job.subject, points, overlays, to_degrees if paper.is_located else None)
    job.outputs.file("FIELD_MAP", job.compute(partial(field_pack, pack), 0.1, 0.95))
