"""A drift and a volatility given as Python functions, tabulated in the Lamperti coordinate.

There the noise is additive, so a compiled second-order scheme can step any diffusion without
calling back into Python. The table grows outwards from the start as the path needs it.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from raydiff.errors import InputError

Coefficient = Callable[[Any], Any] | float

DRIFT_TOLERANCE = 1e-4
VOLATILITY_STEP = 0.02
MAX_NODES = 100_000
MAX_VALUE = 1e100


class Node(NamedTuple):
    x: float
    value: float
    volatility: float
    alpha: float


def scalar_function(coefficient: Coefficient) -> Callable[[float], float]:
    """The coefficient as a function of one float, which is NaN wherever it is undefined."""

    def at(value: float) -> float:
        if not callable(coefficient):
            return float(coefficient)
        try:
            try:
                result = coefficient(np.float64(value))
            except (TypeError, IndexError):
                result = coefficient(np.array([value]))
            return float(result if isinstance(result, float) else np.asarray(result).item())
        except (ArithmeticError, ValueError):
            return math.nan

    return at


class Branch:
    """The table on one side of the start. It is `closed` once it meets the end of the state space."""

    def __init__(
        self, drift: Coefficient, volatility: Coefficient, start: float, side: int, gap: float, span: float
    ) -> None:
        self._drift, self._volatility = scalar_function(drift), scalar_function(volatility)
        self._side = side
        self._typical = math.sqrt(gap)
        self._negligible = 1 / math.sqrt(span)
        self._step = 1e-3 * self._typical
        self.closed = False
        first = self._node(0.0, start, self._volatility(start) * self._step)
        if first is None:
            raise InputError(
                f"start={start:g}: the drift there is {self._drift(start):g} and the volatility "
                f"{self._volatility(start):g}. Start where both are finite and the volatility is positive."
            )
        self.nodes = [first]

    def extend(self, reach: float) -> None:
        """Tabulates out to this distance from the start, in steps that keep interpolation accurate."""
        smallest = 1e-5 * self._typical
        while not self.closed and abs(self.nodes[-1].x) < reach:
            last = self.nodes[-1]
            if len(self.nodes) > MAX_NODES or max(abs(last.value), abs(last.alpha)) > MAX_VALUE:
                return
            middle = self._after(last, self._step / 2)
            end = middle and self._after(middle, self._step / 2)
            change = abs(math.log(end.volatility / last.volatility)) if end else math.inf
            if middle and end and change <= VOLATILITY_STEP:
                error = abs(middle.alpha - (last.alpha + end.alpha) / 2)
                allowed = 4 * DRIFT_TOLERANCE * (abs(middle.alpha) + self._negligible)
                if error <= allowed or self._step <= smallest:
                    self.nodes += [middle, end]
                    self._step = min(1.2 * self._step, max(self._typical, 0.02 * abs(end.x)))
                    continue
            if self._step > smallest:
                self._step = max(self._step / 2, smallest)
            elif end and change > 3 * VOLATILITY_STEP:
                raise InputError(
                    f"The volatility jumps near {last.value:g}, and simulation needs it to be continuous. "
                    "Smooth the step, with a steep tanh for instance."
                )
            else:
                self.closed = True

    def _after(self, node: Node, step: float) -> Node | None:
        """The midpoint rule on dv/dx = σ finds the next value; Simpson's rule then places it."""
        width = self._side * step * node.volatility
        width = self._side * step * self._volatility(node.value + width / 2)
        value = node.value + width
        inside, end = self._volatility((node.value + value) / 2), self._volatility(value)
        if not (inside > 0 and end > 0) or value == node.value:
            return None
        x = node.x + (value - node.value) * (1 / node.volatility + 4 / inside + 1 / end) / 6
        return self._node(x, value, width)

    def _node(self, x: float, value: float, width: float) -> Node | None:
        volatility = self._volatility(value)
        if not 0 < volatility < math.inf:
            return None
        nudge = max(abs(width) / 16, 4 * math.ulp(value))
        below, above = value - nudge, value + nudge
        slope = (self._volatility(above) - self._volatility(below)) / (above - below)
        alpha = self._drift(value) / volatility - slope / 2
        return Node(x, value, volatility, alpha) if math.isfinite(alpha) else None
