"""What the peers estimate at each of their settings. Needs the extra `peers`, unless it is all cached.

    python -m experiments.benchmarks.peers [--seeds 0 1 2 3 4] [--cases NAME ...] [--peers PEER ...]

A peer is told whether a series has measurement error, as raydiff is, and its setting is then chosen
with knowledge of the truth, apart for drift and for volatility.
"""

import argparse
import os
import sys
import warnings
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from experiments import commands
from experiments.benchmarks.cases import CASES, FUNCTIONS, UNSEEN_CASES, Case, Sample
from raydiff.numerics.arrays import Floats

OUT = Path("out/accuracy")
ORDERS = range(3, 8)
BANDWIDTHS = 2.0 ** np.arange(-4, 1.1, 0.5)  # in standard deviations of the data
# An order of the parametric estimator costs as much as all the rest, so each is run and kept by itself.
PEERS = ("SFI-linear", "kramersmoyal", *(f"SFI-parametric-{order}" for order in ORDERS))

Estimates = Iterator[tuple[str, str, Floats]]  # function, setting, values at the sample's states


class Best(NamedTuple):
    error: float
    setting: str


def estimates(case: Case, seed: int, peer: str, out: Path = OUT) -> dict[str, dict[str, Floats]]:
    """For each function, each setting's estimate at the sample's states. Computed once per series."""
    sample = case.sample(seed)
    fingerprint = zlib.crc32(sample.series.values.astype(np.float32).tobytes())
    path = out / peer / f"{case.name}-{seed}-{fingerprint:08x}.npz"
    if not path.exists():
        print(f"Running {peer} on {case.name}, seed {seed}", file=sys.stderr)
        path.parent.mkdir(parents=True, exist_ok=True)
        _configure_jax(out / "jax")
        estimators: list[Callable[[Case, Sample], Estimates]] = [_linear, _kramers_moyal]
        estimators += [partial(_parametric, order) for order in ORDERS]
        estimator = estimators[PEERS.index(peer)]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # poor settings are tried on purpose
            found = {f"{function}:{setting}": values for function, setting, values in estimator(case, sample)}
        unfinished = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(unfinished, allow_pickle=False, **found)
        unfinished.replace(path)
    with np.load(path) as stored:
        return {
            function: {key.partition(":")[2]: stored[key] for key in stored if key.startswith(function)}
            for function in FUNCTIONS
        }


def best(case: Case, seeds: Sequence[int], out: Path = OUT, peers: Sequence[str] = PEERS) -> dict[str, Best]:
    """For each function, the setting with the lowest mean error over the seeds."""
    errors: dict[str, dict[str, list[float]]] = {function: defaultdict(list) for function in FUNCTIONS}
    for seed, peer in product(seeds, peers):
        sample = case.sample(seed)
        for function, tried in estimates(case, seed, peer, out).items():
            for setting, values in tried.items():
                errors[function][setting].append(sample.error(function, values))
    return {
        function: min(
            Best(float(np.mean(each)), name) for name, each in found.items() if np.isfinite(each).all()
        )
        for function, found in errors.items()
    }


@cache
def _configure_jax(folder: Path) -> None:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")  # XLA would log every use of its cache
    try:
        import jax
    except ImportError:
        sys.exit("The peers are not installed. Install them with: pip install -e '.[peers]'")
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


@cache
def _basis(order: int, rank: int) -> Any:
    """The functions of `SFI.bases.monomials_up_to`, in one piece, which JAX traces faster."""
    import jax.numpy as jnp
    from SFI.statefunc import make_basis

    def monomials(x: Any) -> Any:
        return jnp.stack([x[0] ** power for power in range(order + 1)]).reshape(*[1] * rank, -1)

    return make_basis(monomials, dim=1, rank=rank, n_features=order + 1)


def _inference(sample: Sample) -> Any:
    from SFI import OverdampedLangevinInference, TrajectoryCollection

    series = sample.series
    return OverdampedLangevinInference(
        TrajectoryCollection.from_arrays(X=series.values[:, None], t=series.times)
    )


def _with_selection(inference: Any, function: str, setting: str, states: Floats) -> Estimates:
    """The estimate as it stands, and after the selection of terms."""

    def values() -> Floats:
        if function == "drift":
            return np.ravel(inference.force_inferred(states[:, None]))
        return np.sqrt(2 * np.ravel(inference.diffusion_inferred(states[:, None])).clip(min=0))

    yield function, setting, values()
    try:
        (inference.sparsify_force if function == "drift" else inference.sparsify_diffusion)()
        selected = values()
    except (RuntimeError, ValueError, np.linalg.LinAlgError) as error:
        print(f"  {setting} selects no terms of the {function}: {error}", file=sys.stderr)
        selected = np.full_like(states, np.nan)
    yield function, f"{setting}, selected", selected


def _linear(case: Case, sample: Sample) -> Estimates:
    modes = [("clean", "WeakNoise"), ("robust", "noisy") if case.noise else ("KM", "MSD")]
    for order, (preset, moments) in product(ORDERS, modes):
        inference = _inference(sample)
        inference.compute_diffusion_constant(moments)
        inference.infer_force_linear(_basis(order, 1), preset=preset)
        yield from _with_selection(inference, "drift", f"SFI linear, {preset}, order {order}", sample.states)
        inference.infer_diffusion_linear(_basis(order, 2), M_mode=moments)
        setting = f"SFI linear, {moments}, order {order}"
        yield from _with_selection(inference, "volatility", setting, sample.states)


def _parametric(order: int, case: Case, sample: Sample) -> Estimates:
    substeps = 4 if case.sampling == "irregular" else 2
    # Its manual warns that on clean, coarse series the default fits a measurement error that is not there.
    options = {} if case.noise else {"eiv": False, "Lambda": np.zeros((1, 1))}
    inference, setting = _inference(sample), f"SFI parametric, order {order}"
    inference.infer_force(_basis(order, 1), n_substeps=substeps, **options)
    inference.infer_diffusion(_basis(order, 2), n_substeps=substeps)
    yield from _with_selection(inference, "volatility", setting, sample.states)
    yield from _with_selection(inference, "drift", setting, sample.states)


def _kramers_moyal(case: Case, sample: Sample) -> Estimates:
    """It takes no times, so its moments are divided by the mean gap."""
    from kramersmoyal import kernels, km

    values, gap = sample.series.values, np.diff(sample.series.times).mean()
    for kernel, width in product(("epanechnikov", "gaussian"), BANDWIDTHS):
        moments, (centres,) = km(values, [1000], 2, getattr(kernels, kernel), width * values.std())
        first, second = (np.interp(sample.states, centres, moment) / gap for moment in moments[1:])
        setting = f"kramersmoyal, {kernel}, bandwidth {width:.2g} sd"
        yield "drift", setting, first
        yield "volatility", setting, np.sqrt(2 * second.clip(min=0))
        yield "volatility", f"{setting}, centred", np.sqrt((2 * second - gap * first**2).clip(min=0))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5), help="a series for each, per case")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(UNSEEN_CASES), metavar="NAME")
    parser.add_argument(
        "--peers", nargs="+", choices=PEERS, default=PEERS, metavar="PEER", help=" ".join(PEERS)
    )
    parser.add_argument("--out", type=Path, default=OUT, help="keeps the peers' estimates between runs")


def main() -> None:
    parser = commands.parser_for(__doc__)
    add_arguments(parser)
    options = parser.parse_args()
    print(commands.table(("Case", "Drift", "Best setting", "Volatility", "Best setting"), []))
    for name in options.cases:
        drift, volatility = best(CASES[name], options.seeds, options.out, options.peers).values()
        cells = f"{drift.error:.3f}", drift.setting, f"{volatility.error:.3f}", volatility.setting
        print(commands.row(name, *cells), flush=True)


if __name__ == "__main__":
    commands.run_command(main)
