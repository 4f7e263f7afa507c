"""What verdicts and reports say of detectors that are moved from block to block."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..assessment.assess import Assessment
from ..field.blocks import Blocks, first_and_last
from ..text import length, number, tr
from .page import Page, Verdict


def in_blocks(detectors: int, sites: int, blocks: int) -> str:
    """Returns a phrase such as "20 detectors at 60 sites in 3 blocks"."""
    if blocks == 1:
        return tr("{0} detectors").format(detectors)
    return tr("{0} detectors at {1} sites in {2} blocks").format(detectors, sites, blocks)


def deployment(blocks: Blocks) -> str:
    """Returns a phrase for the detectors, sites and blocks of a layout that has blocks."""
    phrase = in_blocks(blocks.moving, len(blocks.number) - blocks.staying, len(blocks.members))
    if blocks.staying:
        return tr("{0} (and {1} that stay put)").format(phrase, blocks.staying)
    return phrase


def naming_blocks(text: str, blocks: Blocks | None) -> str:
    """Returns a text that counts each site as a detector, with the true numbers in its place."""
    if blocks is None or not blocks.members:
        return text
    return text.replace(tr("{0} detectors").format(len(blocks.number)), deployment(blocks), 1)


def closure_sentence() -> str:
    """Returns what a survey in blocks assumes of the population."""
    return tr(
        "The blocks are analysed as one survey, so the population must stay closed over the whole "
        "season: few births, deaths, arrivals or shifts of range from the first block to the last."
    )


def blocked_verdict(verdict: Verdict, blocks: Blocks | None) -> Verdict:
    """Returns the verdict on a layout, told of its blocks if it has any."""
    if blocks is None or not blocks.members:
        return verdict
    headline, *others = verdict.sentences
    sentences = [naming_blocks(headline, blocks), *others, closure_sentence()]
    return replace(verdict, gist=naming_blocks(verdict.gist, blocks), sentences=sentences)


def block_methods(blocks: Blocks | None) -> list[str]:
    """Returns the sentence of methods about the blocks, if there are any."""
    if blocks is None or not blocks.members:
        return []
    words = tr(
        "The {0} sites of {1} blocks are worked in turn with {2} detectors, and the population is "
        "taken to be closed throughout."
    )
    return [words.format(len(blocks.number) - blocks.staying, len(blocks.members), blocks.moving)]


def occasion_span(usage: Array) -> str:
    """Returns the first and last occasion on which any of these sites works, as in "31–60"."""
    (first,), (last,) = first_and_last(usage.sum(axis=0, keepdims=True))
    return number(first) if not first < last else f"{first:g}–{last:g}"


def add_blocks(page: Page, assessment: Assessment, blocks: Blocks | None) -> None:
    """Adds the table of blocks to `page`, if there are any."""
    if blocks is None or not blocks.members:
        return
    groups = {str(key): members for key, members in blocks.members.items()}
    centres = np.array([assessment.detectors.xy[sites].mean(axis=0) for sites in groups.values()])
    moves = ["–", *map(length, np.hypot(*np.diff(centres, axis=0).T)), "–"]
    if blocks.staying:
        groups[tr("Stay put")] = np.flatnonzero(blocks.number == 0)
    page.heading(tr("Blocks"))
    header = [
        tr("Block"),
        tr("Sites"),
        tr("Occasions"),
        tr("Effort at each site"),
        tr("Expected detections"),
        tr("From the block before"),
    ]
    rows = (
        (
            name,
            len(sites),
            occasion_span(blocks.usage[sites]),
            number(blocks.usage[sites].sum(axis=1).mean()),
            number(assessment.detections[sites].sum()),
            move,
        )
        for (name, sites), move in zip(groups.items(), moves)
    )
    page.table(header, rows)
    words = tr("Effort is in occasions, and distances are between the blocks' centres.")
    if np.any(blocks.usage[blocks.number > 0] % 1):
        words += " " + tr("Detectors are moved in the course of an occasion.")
    page.paragraph(words)
