"""The report of fieldreturn."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from .. import plots
from ..arrays import Array
from ..assessment.assess import Assessment
from ..field.returns import SiteOutcome, Status, named
from ..field.season import Season
from ..text import length, listed, number, percent, tr
from . import figures
from .layout import LayoutView, add_map, group_names
from .methods import add_methods
from .page import Page, Verdict
from .parts import error_parts

_NOTABLE_RISE = 1.1  # times the plan's error


@dataclass(frozen=True, eq=False)
class ReturnView:
    """What became of a plan."""

    sites: Sequence[SiteOutcome]
    usage: Array
    """(site, occasion), with zeros for a site that gives no data."""
    season: Season
    planned_error: float
    error_before_placing: float | None
    """None if no detector was newly placed."""
    doubtful: Sequence[str]
    """The sites whose coordinates were probably mistyped."""
    is_over: bool
    """Whether every detector is back."""
    slight_move: float
    """The metres within which a move matters little."""

    @property
    def counts(self) -> dict[Status, int]:
        """How many sites have each status that any has."""
        counts = Counter(site.status for site in self.sites)
        return {status: counts[status] for status in Status if counts[status]}


def return_verdict(view: ReturnView, assessment: Assessment) -> Verdict:
    """Returns the error now to be expected, what to do next, and what changed."""
    error, placed = assessment.total_error, named(view.sites, Status.NEW)
    count = len(assessment.detectors)
    answer = tr("The total error is now about {0}, against {1} as planned.")
    if placed:
        answer = tr("With {2} more placed, the total error is about {0}, against {1} as planned.")
    if not error < float("inf"):
        answer = tr("These detectors will not give a usable estimate of density.")
    is_worse = not error <= _NOTABLE_RISE * view.planned_error
    if view.doubtful:
        advice = tr("First check the coordinates of site {0}, which may be mistyped.")
        advice = advice.format(listed(view.doubtful))
    elif placed:
        advice = tr("Export the detectors, and take the team to the new sites: {0}.")
        advice = advice.format(listed(placed))
    elif view.is_over:
        advice = tr("Import your detections with the stations file that this run wrote, then fit.")
    elif is_worse:
        advice = tr("If you have detectors left, run this again with their number, to place them.")
    else:
        advice = tr("Carry on, and run this again when the end dates are filled in.")
    tally = ", ".join(f"{n} {status.label.lower()}" for status, n in view.counts.items())
    sentences = [
        answer.format(percent(error), percent(view.planned_error), len(placed)),
        tr("Sites: {0}.").format(tally) + f" {advice}",
    ]
    if view.error_before_placing is not None:
        words = tr("Without the new ones it would be {0}. They work for {1} of the {2} occasions.")
        late = number(view.usage[-1].sum()), view.season.occasions
        sentences.append(words.format(percent(view.error_before_placing), *late))
    sentences += filter(
        None, [_moves_sentence(view), _season_sentence(view), _matching_sentence(view.sites)]
    )
    gist = tr("{0} detectors, {1}").format(count, percent(error, 0))
    return Verdict(
        gist, sentences, assessment.is_good and not view.doubtful, error_parts(assessment)
    )


def _moves_sentence(view: ReturnView) -> str:
    shifts = [site.shift for site in view.sites if site.status == Status.MOVED]
    slight = sum(shift <= view.slight_move for shift in shifts)
    words = tr("Of the {0} moved, {1} stayed within {2} (σ/4) of the plan, which matters little.")
    return words.format(len(shifts), slight, length(view.slight_move)) if slight else ""


def _season_sentence(view: ReturnView) -> str:
    season = view.season
    if season.first_day is None:
        return ""
    words = tr("The season runs from {0} to {1}, in {2} occasions of {3} days.")
    if season.occasion_days == 1:
        words = tr("The season runs from {0} to {1}, in {2} occasions of a day.")
    if not view.is_over:
        words += " " + tr("Detectors that are still out are taken to work to their planned end.")
    return words.format(*season.dates, season.occasions, number(season.occasion_days))


def _matching_sentence(sites: Sequence[SiteOutcome]) -> str:
    ways = Counter(site.matched_by for site in sites if site.matched_by)
    counts = ", ".join(tr("{0} by {1}").format(count, way) for way, count in ways.items())
    return tr("Records were matched to the plan: {0}.").format(counts) if ways else ""


def return_rows(view: ReturnView) -> list[tuple[str, str]]:
    """Returns the number of sites with each status, and the plan's error."""
    rows = [(status.label, str(count)) for status, count in view.counts.items()]
    return [*rows, (tr("Total error as planned"), percent(view.planned_error))]


def return_report(page: Page, view: ReturnView, layout: LayoutView) -> None:
    """Adds the map and table of planned against actual, and what to expect now."""
    page.heading(tr("Planned against actual"))
    caption = tr("A line leads from each planned site to where its detector stands.")
    page.figure("changes_map", plots.returns.changes_map(view.sites, layout.overlays), caption)
    header = tr("Site"), tr("Status"), tr("Moved by"), tr("From"), tr("To"), tr("Occasions")
    order = sorted(Status, key=lambda status: status == Status.AS_PLANNED)
    rows = [
        (
            site.name,
            site.status.label,
            length(site.shift) if site.shift > 0 else "",
            *(date.replace("-", "‑") for date in site.dates),  # These hyphens do not break.
            number(effort),
            f"{site.matched_by}: {site.record.name}" if site.record and site.matched_by else "",
            site.record.words if site.record else "",
        )
        for site, effort in sorted(
            zip(view.sites, view.usage.sum(axis=1)), key=lambda row: order.index(row[0].status)
        )
    ]
    page.table([*header, tr("Matched by"), tr("The team wrote")], rows, numbers=False)
    page.heading(tr("What to expect"))
    for sentence in figures.details(layout.assessment):
        page.paragraph(sentence)
    groups = layout.assessment.alternatives
    page.table([tr("Figure"), *group_names(groups)], figures.figure_rows(groups))
    add_map(page, layout)
    add_methods(page, *layout.methods)
