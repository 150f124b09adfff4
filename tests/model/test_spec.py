import json

import numpy as np
import pytest

from raydiff import InputError
from raydiff.model.domain.bounded import Bounded
from raydiff.model.domain.named import domain_named
from raydiff.model.model import Model
from raydiff.model.spec import parse_model


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"drift": {}}, "drift is not a setting.*potential, lamperti"),
        ({"potential": {"anchor": 0}}, "potential.anchor is not a setting.*degree"),
        ({"potential": 3}, "must be a table"),
        ({"potential": {"degree": 2}}, "degree cannot be 2.*3"),
        ({"potential": {"knots": 0}}, "from 1 to 200 spans"),
        ({"potential": {"knots": 10**9}}, "from 1 to 200 spans"),
        ({"potential": {"knots": "many"}}, "whole number of spans"),
        ({"potential": {"knots": [0] * 4 + [1] * 4}}, "multiplicity 4.*5 times"),
        ({"lamperti": {"knots": [1] * 4 + [0] * 4}}, "must rise"),
        ({"lamperti": {"knots": [0] * 4 + [float("nan")] + [1] * 4}}, "finite"),
        ({"lamperti": {"knots": [0] * 4 + [0.5] * 3 + [1] * 4}}, "at most 2 times"),
        ({"potential": {"penalty": {"5": 1}}}, "no derivative of order 5"),
        ({"potential": {"penalty": {"3": -1}}}, "penalty.3 cannot be -1"),
    ],
)
def test_a_bad_model_is_refused_with_its_place_and_a_remedy(tables, words):
    with pytest.raises(InputError, match=f"my.toml: .*{words}"):
        parse_model(tables, "my.toml")


def test_a_model_survives_json():
    potential = {"knots": [0] * 5 + [1] * 5, "penalty": {3: 0.1}, "shrinkage": [1, 0.5]}
    spec = parse_model({"potential": potential, "lamperti": {"knots": [0] * 4 + [1] * 4, "anchor": 0.2}})
    model = Model.from_spec(spec, Bounded(-1, 1))
    restored = Model.from_dict(json.loads(json.dumps(model.to_dict())))
    assert (restored.spec, restored.transform) == (spec, model.transform)


def test_a_logit_takes_the_usual_domain_that_holds_the_values():
    assert domain_named("logit", np.array([0.2, 0.9])) == Bounded(0, 1)
    assert domain_named("logit", np.array([-0.2, 0.9])) == Bounded(-1, 1)
    assert domain_named("logit", np.array([2, 90])) == Bounded(0, 100)


@pytest.mark.parametrize(("name", "values"), [("log", [0, 1]), ("logit", [0, 0.5]), ("logit", [5, 500])])
def test_values_outside_a_transforms_domain_are_refused(name, values):
    with pytest.raises(InputError, match=f"--transform {name} needs"):
        domain_named(name, np.array(values, dtype=float))
