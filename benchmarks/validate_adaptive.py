"""The adaptive study, beside Tables 1 to 4 of Wong, Fuller and Royle (2018)."""

import numpy as np
from harness import table, timed

from scr_design.core.adaptive.schemes import TRACKED, Scenario, compare_schemes

# For each scheme: density, σ and p0.
_PAPER = {
    "Relative bias": (
        (-0.0198, 0.0284, 0.0056),
        (0.4586, 0.0045, -0.0021),
        (0.0025, 0.0091, -0.0003),
        (0.0128, 0.0045, -0.0008),
        (0.0183, 0.0077, 0.0023),
    ),
    "Mean squared error": (
        (0.0000, 0.0071, 0.0001),
        (0.0011, 0.0093, 0.0001),
        (0.0000, 0.0048, 0.0001),
        (0.0001, 0.0072, 0.0001),
        (0.0001, 0.0128, 0.0002),
    ),
    "Coverage": (
        (0.8880, 0.9340, 0.9480),
        (0.0210, 0.9540, 0.9580),
        (0.9189, 0.9595, 0.9505),
        (0.9560, 0.9500, 0.9580),
        (0.9030, 0.9570, 0.9500),
    ),
    "Standard error": (
        (0.0036, 0.0560, 0.0083),
        (0.0093, 0.0672, 0.0082),
        (0.0032, 0.0491, 0.0073),
        (0.0050, 0.0598, 0.0073),
        (0.0068, 0.0806, 0.0100),
    ),
}
_TRUTHS = np.array([2 / 30, 1.0, 0.1])


def study() -> None:
    """Simulates the five schemes 1,000 times, and prints their performance beside the paper's."""
    compare_schemes(Scenario(), 1, [])
    seconds, found = timed(lambda: compare_schemes(Scenario(), 1000, []))
    ours = []
    for scheme in found.schemes:
        bias, rmse, coverage = np.array([scheme.performance(q)[1:] for q in TRACKED])[:, :, 0].T
        spread = scheme.fitted[:, :, 0].std(axis=0)
        ours.append((bias, (rmse * _TRUTHS) ** 2, coverage, spread * _TRUTHS))
    for index, (title, published) in enumerate(_PAPER.items()):
        rows = (
            (scheme.name, *(f"{a:.4f} ({b:.4f})" for a, b in zip(figures[index], paper)))
            for scheme, figures, paper in zip(found.schemes, ours, published)
        )
        table(f"{title}: ours (the paper's)", ("Scheme", "Density", "σ", "p0"), rows)
    rmses = [scheme.performance().rmse.value for scheme in found.schemes]
    print(f"\nRelative RMSE: {', '.join(f'{rmse:.4f}' for rmse in rmses)}.")
    print(
        f"AS-SCR+ over SRS-SCR: {rmses[0] / rmses[-1]:.2f}, at {found.schemes[0].sites:.1f} sites."
    )
    print(f"5,000 fits took {seconds:.0f} s; {sum(s.failed for s in found.schemes)} failed.")
