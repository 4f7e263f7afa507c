"""A released import path, kept for scripts. The code is in `replicates`."""

from .replicates import simulate

__all__ = ["simulate"]
