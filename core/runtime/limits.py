"""Size limits, checked before anything of that size is allocated."""

from ..errors import InputError
from ..text import tr

CELLS = 2_000_000
CANDIDATES = 1_000_000
DETECTORS = 20_000
LATTICE_POINTS = 25_000_000
PAIRS = 150_000_000
OCCASIONS = 10_000
COVARIATES = 20
GROUPS = 20
COVER_CLASSES = 60
ENCOUNTERS = 20_000_000
REPLICATES = 1_000_000


def require_within(parameter: str, size: float, limit: int, things: str, fix: str) -> None:
    """Raises an InputError that names `parameter` if `size` is over `limit`.

    `things` says what is counted, and `fix` what the user can do about it.
    """
    if not size <= limit:
        message = tr("This needs about {0:,.0f} {1}, and the limit is {2:,}. {3}")
        raise InputError(parameter, message.format(size, things, limit, fix))


def coarser_cells() -> str:
    """Returns the advice for a mask that has too many cells."""
    return tr(
        "Check that SIGMA is in metres, not kilometres. If it is, raise SPACING or use a "
        "smaller REGION or BUFFER."
    )


def require_encounters(count: float) -> None:
    """Raises an InputError if a simulation would draw too many animals and detections."""
    fix = tr("Check that LAMBDA0 is per occasion, and DENSITY in the unit that you chose.")
    require_within("LAMBDA0", count, ENCOUNTERS, tr("simulated animals and detections"), fix)
