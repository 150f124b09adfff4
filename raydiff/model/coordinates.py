"""The vector that the sampler moves, and the parameters that it stands for."""

from collections.abc import Iterator

import numpy as np

from raydiff.model.blocks import Block
from raydiff.model.family.protocol import FamilyBlock
from raydiff.model.part import Values
from raydiff.model.prior.gaussian import Term
from raydiff.numerics.arrays import Floats


class Coordinates(Block):
    """The family's block, the drivers' and the measurement's. The first two, `dynamics` in size, set the law
    of the path. A position may go on with a latent path's coordinates."""

    def __init__(self, family: FamilyBlock, drivers: Block, measurement: Block) -> None:
        self.family, self.drivers, self._blocks = family, drivers, (family, drivers, measurement)
        self.dynamics = family.size + drivers.size
        self.size = self.dynamics + measurement.size
        self.positive = np.concatenate([own.start + block.positive for block, own in self._each()])

    def position(self, values: Values) -> Floats:
        return np.concatenate([block.position(values) for block in self._blocks])

    def values(self, positions: Floats) -> dict[str, Floats]:
        found = (block.values(positions[..., own]) for block, own in self._each())
        return {name: value for each in found for name, value in each.items()}

    def terms(self, centre: Floats) -> list[Term]:
        return [
            term.placed(own.start, self.size)
            for block, own in self._each()
            for term in block.terms(centre[own])
        ]

    def nudges(self, position: Floats) -> Floats:
        return np.concatenate([block.nudges(position[own]) for block, own in self._each()])

    def _each(self) -> Iterator[tuple[Block, slice]]:
        start = 0
        for block in self._blocks:
            yield block, slice(start, start + block.size)
            start += block.size
