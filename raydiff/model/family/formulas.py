"""The family that a model file's [family] describes."""

from typing import Any, Self

from raydiff.diffusion.transforms import Transform
from raydiff.model.estimate import InitialEstimate
from raydiff.model.family.parametric import Parametric
from raydiff.model.family.textbook import wide_priors
from raydiff.model.part import Values
from raydiff.model.spec import FamilySpec
from raydiff.numerics.arrays import Floats


class Formulas(Parametric):
    """Formulas in `v`. A textbook family takes the priors that the user left out from the data's scale."""

    def __init__(self, spec: FamilySpec) -> None:
        self.spec = spec
        self._drift, self._volatility = spec.expressions()
        given = spec.priors or {}
        self._names = list(dict.fromkeys(self._drift.names + self._volatility.names))
        self._fixed = {name: value for name, value in given.items() if not isinstance(value, str)}
        self.priors = {name: text for name in self._names if isinstance(text := given.get(name), str)}

    def drift(self, v: Floats, /, **parameters: Any) -> Any:  # type: ignore[override]
        return self._drift({"v": v, **self._fixed, **parameters})

    def volatility(self, v: Floats, /, **parameters: Any) -> Any:  # type: ignore[override]
        return self._volatility({"v": v, **self._fixed, **parameters})

    def settled(self, estimate: InitialEstimate, transform: Transform) -> tuple[Self, Values]:
        given = self.spec.priors or {}
        if self.spec.name is None or given.keys() >= set(self._names):
            return super().settled(estimate, transform)
        wide = wide_priors(self.spec.name, estimate, transform)
        priors = {name: given.get(name, wide[name]) for name in self._names}
        return type(self)(self.spec.model_copy(update={"priors": priors})).settled(estimate, transform)
