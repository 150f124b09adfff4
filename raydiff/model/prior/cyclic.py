"""The default prior on a circle. It shrinks each harmonic by its order, so no origin is favoured."""

import numpy as np

from raydiff.model.family.cyclic import CyclicCoordinates
from raydiff.model.prior.gaussian import Term
from raydiff.numerics.arrays import Floats

ALPHA_UNIT = 2 * np.pi  # of α times the circle's length, which makes wells about 4 kT deep


def _roughness(count: int, order: float) -> Floats:
    """Residuals that vanish for a constant, and for the first harmonic have its mean square."""
    orders = np.abs(np.fft.fftfreq(count, 1 / count))
    return np.fft.ifft(np.fft.fft(np.eye(count)) * orders**order).real / np.sqrt(count)


def cyclic_terms(
    coordinates: CyclicCoordinates, centre: Floats, wide: float, volatility_unit: float
) -> list[Term]:
    every = np.eye(coordinates.size)
    alpha, xi = every[coordinates.potential] / ALPHA_UNIT, every[coordinates.lamperti] / volatility_unit
    rotation, level = alpha.mean(axis=0, keepdims=True), xi.mean(axis=0, keepdims=True) / wide
    rotation /= wide * max(1.0, abs((rotation @ centre).item()))
    terms = [Term.shrinking(rotation, rotation @ centre), Term.shrinking(level, np.zeros(1))]
    for name, rows, order in (("alpha_waves", alpha, 1.5), ("volatility_waves", xi, 1.5)):
        rough = _roughness(len(rows), order) @ rows
        terms += [
            Term.shrinking(rough, rough @ centre, name),
            Term.shrinking(rough / wide, rough @ centre / wide),
        ]
    return terms
