"""A move on a transform's scale as the data's units feel it, for compiled code."""

import math

from raydiff.numerics.compiling import inlined


@inlined
def untransform(move: float, width: float, share: float) -> tuple[float, float, float]:
    """The change in v, times g′(v) / `width`, when g(v) changes by `move` × `width`.

    Also returns its slope in `move`, and the slope of that slope's logarithm. `share` is the transform's
    `shares` at v. A `width` of 0 stands for a transform that is not `curved`, and gives `move` back.
    Working from v keeps a tiny move accurate, which a difference of two inverses would not.
    """
    if width == 0:
        return move, 1.0, 0.0
    grown = math.expm1(move * width)
    damped = 1 / (1 + share * grown)
    log_slope_gradient = width * (1 - 2 * share * (1 + grown) * damped)
    return grown * damped / width, (1 + grown) * damped * damped, log_slope_gradient
