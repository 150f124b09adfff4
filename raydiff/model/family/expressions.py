"""Formulas as text. They are parsed into a tree of NumPy operations, and never run as Python."""

import ast
import math
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
from scipy import special

from raydiff.errors import InputError

LONGEST = 1000
CONSTANTS = {"pi": math.pi}
FUNCTIONS: dict[str, Any] = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "expm1", "log", "log1p", "log10", "abs")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "arctan")},
    **{"erf": special.erf, "logistic": special.expit, "min": np.minimum, "max": np.maximum},
}
_OPERATORS: dict[type, Any] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide},
    **{ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive},
}
# Statisticians call a parameter lambda, which Python's parser keeps for itself.
_KEYWORD, _STAND_IN = "lambda", "_" * 6

Step = tuple[Callable[..., Any] | str | float, int]


class Expression:
    """A formula in `v` and some parameters, which are its `names`. `place` names it in errors."""

    def __init__(self, text: str, place: str) -> None:
        self.text, self._place = text, place
        source = " ".join(text.split()).replace("^", "**").replace("−", "-").replace(_KEYWORD, _STAND_IN)
        if len(source) > LONGEST or "#" in source:
            raise self._error(f"must be one formula of at most {LONGEST:,} characters, with no comment")
        try:
            self._steps = self._postfix(ast.parse(source, mode="eval").body)
        except (SyntaxError, RecursionError, MemoryError, OverflowError):
            raise self._error(
                'cannot be read. Write every product with *, as in "rate * (mean - v)"'
            ) from None
        self.names = list(
            dict.fromkeys(step for step, _ in self._steps if isinstance(step, str) and step != "v")
        )

    def __call__(self, variables: Mapping[str, Any]) -> Any:
        stack: list[Any] = []
        for step, count in self._steps:
            if callable(step):
                stack[-count:] = [step(*stack[-count:])]
            else:
                stack.append(variables[step] if isinstance(step, str) else step)
        return stack[0]

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return Expression, (self.text, self._place)

    def _postfix(self, node: ast.expr) -> list[Step]:
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return [(float(number), 0)]
            case ast.Name(id=name):
                return [(CONSTANTS.get(name, name.replace(_STAND_IN, _KEYWORD)), 0)]
            case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
                return [*self._postfix(operand), (_OPERATORS[type(operator)], 1)]
            case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
                return [*self._postfix(left), *self._postfix(right), (_OPERATORS[type(operator)], 2)]
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                function = self._function(name, len(arguments))
                return [
                    *(step for each in arguments for step in self._postfix(each)),
                    (function, function.nin),
                ]
        raise self._error(
            f"holds {ast.unparse(node)[:60]!r}. Use only numbers, names, + - * / ^, brackets and the "
            f"functions {', '.join(FUNCTIONS)}"
        )

    def _function(self, name: str, count: int) -> Any:
        if name not in FUNCTIONS:
            close = get_close_matches(name, FUNCTIONS, n=1)
            hint = f"Did you mean {close[0]}? " if close else f"For a product, write {name} * (…). "
            raise self._error(f"calls {name}, which is no function. {hint}There are {', '.join(FUNCTIONS)}")
        if count != FUNCTIONS[name].nin:
            raise self._error(f"gives {name} {count} argument(s). Give it {FUNCTIONS[name].nin}")
        return FUNCTIONS[name]

    def _error(self, what: str) -> InputError:
        return InputError(f"{self._place} = {self.text[:200]!r} {what}.")
