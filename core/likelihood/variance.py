"""Variances from an information matrix that may be singular."""

from __future__ import annotations

import numpy as np

from ..arrays import Array

_SINGULAR = 1e-9


def variances_of(gradients: Array, information: Array) -> Array:
    """By the delta method. Infinite where the data say nothing of a direction that matters."""
    is_sound = np.isfinite(information).all(axis=(-2, -1), keepdims=True)
    values, vectors = np.linalg.eigh(np.where(is_sound, information, 0.0))
    loading = (gradients[..., None] * vectors).sum(axis=-2) ** 2
    known = values > _SINGULAR * np.maximum(values[..., -1:], 0.0)
    variance = np.where(known, loading / np.where(known, values, 1.0), 0.0).sum(axis=-1)
    unknown = np.where(known, 0.0, loading).sum(axis=-1) >= 1e-6 * loading.sum(axis=-1)
    return np.where(unknown, np.inf, variance)


def covariance_of(information: Array) -> Array | None:
    """None unless every parameter is estimated."""
    if not np.isfinite(information).all():
        return None
    values = np.linalg.eigvalsh(information)
    return np.linalg.inv(information) if values[0] > _SINGULAR * abs(values[-1]) else None
