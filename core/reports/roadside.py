"""What reports say of the bias if animals near roads are fewer or more than elsewhere."""

from __future__ import annotations

from .. import plots
from ..assessment.assess import Assessment
from ..text import length, percent, tr
from .page import Page


def roadside_sentence(assessment: Assessment) -> str:
    """Returns the verdict's sentence on roadside bias. It is empty unless that matters."""
    group = assessment.roadside and assessment.roadside.gravest
    if not group:
        return ""
    words = tr(
        "If density near the roads is half or double that elsewhere, that adds a bias of up to {0}."
    )
    return words.format(percent(group.largest, 0))


def roadside_methods(assessment: Assessment) -> list[str]:
    """Returns the sentence of methods on roadside bias, if there are roads."""
    words = tr(
        "We also found the bias that would follow if the density of activity centres within σ of "
        "a road were half or double that elsewhere."
    )
    return [words] if assessment.roadside else []


def add_roadside(page: Page, assessment: Assessment) -> None:
    """Adds the section on roadside bias to `page`, if there are roads."""
    roadside = assessment.roadside
    if roadside is None:
        return
    groups = roadside.groups
    page.heading(tr("If animals avoid or favour the roads"))
    page.paragraph(
        tr(
            "Animals may be scarcer near roads, or commoner. That does no harm if the detectors "
            "sample the roadsides no more and no less than other ground. An animal counts as near "
            "if the centre of its range is within σ of a road. These biases are not in the total "
            "error."
        )
    )
    columns = [
        (
            length(group.width),
            *(percent(share, 0) for share in (group.region, group.survey)),
            *map(_signed, (group.if_halved, group.if_doubled)),
        )
        for group in groups
    ]
    labels = (
        tr("Near the roads means within"),
        tr("That ground's share of the region's animals"),
        tr("How much it counts in the estimate"),
        tr("Bias if density there is half that elsewhere"),
        tr("Bias if it is double"),
    )
    names = [group.name for group in groups] if len(groups) > 1 else [tr("Value")]
    page.table([tr("Figure"), *names], zip(labels, *columns))
    width = roadside.hardest.width
    caption = tr("Distance from the nearest road. {0} of the {1} detectors are within {2}.").format(
        int((roadside.at_detectors <= width).sum()), len(roadside.at_detectors), length(width)
    )
    plot = plots.design.road_rug_plot(roadside, width, assessment.landscape.cell_size)
    page.figure("road_rug_plot", plot, caption)


def _signed(bias: float) -> str:
    return "+" * (bias >= 0.0005) + percent(bias)
