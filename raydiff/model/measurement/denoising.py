"""A first guess of the path behind noisy values."""

import numpy as np
from scipy.optimize import minimize

from raydiff.data.series import Series
from raydiff.diffusion.transforms import Transform
from raydiff.model.measurement.gaussian_density import gaps_of
from raydiff.numerics.arrays import Floats
from raydiff.numerics.compiling import compiled
from raydiff.numerics.kalman import Smoother, filter_back, generate


@compiled
def _smooth(gaps: Floats, seen: Floats, variances: Floats) -> tuple[float, Floats]:
    chain = Smoother(gaps, seen, variances, np.empty(len(seen)), np.empty(len(seen)))
    value, nodes = filter_back(chain), np.empty(len(seen))
    generate(chain, np.zeros(len(seen)), nodes)
    return value, nodes


def denoise(series: Series, transform: Transform, noise: bool) -> tuple[Floats, float, float]:
    """The smoothed path, its volatility and τ, by maximum likelihood for a Brownian motion."""
    seen, gaps = transform.forward(series.values), gaps_of(series)
    middle, unit = seen.mean(), seen.std()
    seen, reach = (seen - middle) / unit, transform.slope(series.values) / unit
    stated = np.zeros(len(seen)) if series.errors is None else series.errors
    time = float(np.median(gaps[(gaps > 0) & (gaps < np.inf)]))
    typical = max(float(np.sqrt(np.mean(np.diff(seen)[series.linked] ** 2))), 1e-6)

    def smooth(logs: Floats) -> tuple[float, Floats, float, float]:
        volatility, tau = (
            typical * np.exp(logs[0]) / np.sqrt(time),
            noise * typical * np.exp(logs[1]) / reach.mean(),
        )
        variances = np.maximum((stated**2 + tau**2) * reach**2, 1e-12)
        return (*_smooth(gaps * volatility**2, seen, variances), volatility, tau)

    # A path that barely moves would leave no range for knots, and a τ near zero no gradient.
    limits = [(-0.5 * np.log(len(seen)) - 1, 3), (-2.5, 1)]
    best = minimize(
        lambda logs: -smooth(logs)[0], [-0.7, -0.7], method="Nelder-Mead", bounds=limits, tol=1e-3
    )
    _, path, volatility, tau = smooth(best.x)
    return middle + unit * path, volatility * unit, tau
