"""What is needed to write a part of a model. Pass an instance of yours to `raydiff.fit` in `parts`."""

from raydiff.model.clock.protocol import Clock
from raydiff.model.domain.bounded import Bounded
from raydiff.model.domain.protocol import Domain
from raydiff.model.family.parametric import Parametric
from raydiff.model.part import Audit, Part
from raydiff.model.prior.default import DefaultPrior
from raydiff.model.prior.gaussian import Term
from raydiff.model.prior.protocol import Prior, PriorSpace

__all__ = [
    "Audit",
    "Bounded",
    "Clock",
    "DefaultPrior",
    "Domain",
    "Parametric",
    "Part",
    "Prior",
    "PriorSpace",
    "Term",
]
