"""Every part and every pair of parts keeps the joint law of data and parameters. A broken twin does not."""

import numpy as np
import pytest
from contract.catalogue import PARTS, each_model
from contract.twins import TWINS, too_many_points
from contract.world import LIMIT, world_of, worst_drift

from raydiff.errors import LimitError
from raydiff.sampling import hmc, redraws, scales
from raydiff.sampling.paces import rooms


def is_caught(world, twin, monkeypatch):
    def spoil(posterior):
        return twin(monkeypatch, posterior) or posterior

    try:
        return any(worst_drift(world, repeats, spoil=spoil, moving=0.1) > LIMIT for repeats in (100, 500))
    except LimitError:  # It ran off to where the prior has no mass.
        return True


@each_model
def test_steps_keep_the_joint_law(names):
    assert worst_drift(world_of(names), 160, 5) < LIMIT


@pytest.mark.parametrize(
    "name", [name for kinds in PARTS.values() for name in kinds if not name.startswith("no ")]
)
def test_a_broken_twin_is_caught(name, monkeypatch):
    unasked = name in [next(iter(kinds)) for kinds in PARTS.values()]
    world = world_of(() if unasked else (name,))
    assert is_caught(world, TWINS[name], monkeypatch)


def test_a_twin_whose_rooms_hold_too_many_points_is_caught(monkeypatch):
    world = world_of(("jumps", "clustering"))
    assert is_caught(world, too_many_points, monkeypatch)


def test_a_twin_that_misjudges_the_chance_of_a_larger_room_is_caught(monkeypatch):
    world = world_of(("jumps", "clustering"))
    assert is_caught(world, lambda patch, _: patch.setattr(rooms, "SHARE", 1.0), monkeypatch)


def test_algorithm_1_keeps_it_too(monkeypatch):
    world = world_of((), "mala")
    assert worst_drift(world, 400) < LIMIT and is_caught(world, TWINS["splines"], monkeypatch)


@pytest.fixture
def joint_move_alone(monkeypatch):
    """The trajectory that follows it would otherwise mend much of any damage."""
    world = world_of(())
    monkeypatch.setattr(hmc, "_trajectory", lambda target, metric, ceiling, here, *_: (here, -np.inf, (0, 0)))
    return world


def test_the_joint_move_alone_keeps_it_too(joint_move_alone):
    assert worst_drift(joint_move_alone, 600) < LIMIT


def test_redrawing_from_the_prior_keeps_it_alone_and_a_twin_does_not(joint_move_alone, monkeypatch):
    world = world_of(("formulas",))
    assert worst_drift(world, 200, 4, moving=0.5) < LIMIT
    monkeypatch.setattr(redraws, "with_prior", lambda *_: (0.0, None))
    assert worst_drift(world, 100, 4, moving=0.5) > LIMIT


def test_a_joint_move_that_leaves_the_coefficients_behind_is_caught(joint_move_alone, monkeypatch):
    propose = scales._propose

    def scales_alone(prior, tuning, slope, state, *noise):
        return propose(prior, tuning, slope, state, *noise)[0], state.position, 0.0

    monkeypatch.setattr(scales, "_propose", scales_alone)
    assert worst_drift(joint_move_alone, 300) > LIMIT
