"""The compiled part of `carried.py`."""

import math
from typing import NamedTuple

import numpy as np

from raydiff.diffusion.inverse import invert_at
from raydiff.diffusion.killing import PiecewisePolynomial, alpha_at, polynomial_at, potential_at
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled


class Carrier(NamedTuple):
    """The `points` in x at which A is interpolated; the table of α for each of its coordinates, and of η for
    each weight; and the weights of η₀."""

    points: Floats
    alphas: Floats
    alpha_origins: Floats
    etas: Floats
    eta_origins: Floats
    reference: Floats


@compiled
def carry(carrier: Carrier, xi: Floats) -> tuple[Floats, Floats, Floats]:
    """At η₀(η⁻¹(point)): each coordinate's A, its α, and the derivative of that place in each ξ."""
    points, alphas, etas = carrier.points, carrier.alphas, carrier.etas
    table, shifts = np.zeros(etas[0].shape), np.zeros((len(xi), len(points)))
    potentials, slopes = np.zeros((len(alphas), len(points))), np.zeros((len(alphas), len(points)))
    for index in range(len(xi)):
        weight = math.exp(xi[index])
        for row in range(len(table)):
            for power in range(table.shape[1]):
                table[row, power] += weight * etas[index, row, power]
    for at, point in enumerate(points):
        row, distance = invert_at(table, carrier.eta_origins, point)
        x = stretch = 0.0
        for index in range(len(xi)):
            shifts[index, at], slope = polynomial_at(etas[index], row, distance)
            x += carrier.reference[index] * shifts[index, at]
            stretch += carrier.reference[index] * slope
        stretch /= polynomial_at(table, row, distance)[1]
        for index in range(len(xi)):
            shifts[index, at] *= -stretch * math.exp(xi[index])
        for index in range(len(alphas)):
            pieces = PiecewisePolynomial(alphas[index], carrier.alpha_origins, 0.0)
            potentials[index, at], slopes[index, at] = potential_at(pieces, x), alpha_at(pieces, x)
    return potentials, slopes, shifts
