"""Compiling the model checks on a second core, while the first fit after installing compiles the sampler."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from raydiff.cluster.code_version import LONGEST_COMPILATION, is_compiled


@contextmanager
def checks_compiled_meanwhile() -> Iterator[None]:
    """Another process fills numba's disk cache, and is gone when the block ends. If it fails, the checks
    compile when they run."""
    helper = None
    if not is_compiled() and (os.cpu_count() or 1) > 1:
        program = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as m; m.check_a_toy()"
        command, nowhere = [sys.executable, "-c", program, *map(str, sys.path)], subprocess.DEVNULL
        with suppress(OSError):
            helper = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
    try:
        yield
        if helper:
            with suppress(subprocess.TimeoutExpired):
                helper.wait(LONGEST_COMPILATION)
    finally:
        if helper:
            helper.kill()
            helper.wait()


def check_a_toy() -> None:
    """Brownian motion's residuals. They take the same kernels as those of any steady model of points."""
    import numpy as np

    from raydiff.data.series import Series
    from raydiff.diffusion.basis import SplineBasis
    from raydiff.diffusion.diffusion import Diffusion
    from raydiff.diffusion.splines import Lamperti, Potential, clamped
    from raydiff.filtering.innovations import innovations
    from raydiff.model.domain.line import Line
    from raydiff.model.draw import Draw

    knots = clamped([-1.0, 0.0, 1.0], 3)
    basis = SplineBasis(Potential(knots, 3), Lamperti(knots, 3, 0.0), Line())
    diffusion = Diffusion(basis, np.zeros(basis.potential.size), np.zeros(basis.lamperti.size))
    innovations(Draw(diffusion), Series(np.arange(4.0), np.array([0.0, 0.3, -0.2, 0.1])))
