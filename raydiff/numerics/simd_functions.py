"""The exponential, and the largest lane, for the eight doubles of `simd.py`."""

import math
from typing import Any

from llvmlite import ir
from numba import types

from raydiff.numerics.compiling import inlined
from raydiff.numerics.simd import (
    _INDEX,
    _LANES,
    _VECTOR,
    WIDTH,
    Lanes,
    _Code,
    _emit,
    floor,
    fma,
    intrinsic,
    where_less,
)

LEAST_POWER = -600.0  # of e. Products of smaller numbers would be subnormal, which is slow.
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # multiples of the first are exact


@intrinsic
def _power_of_two(_: Any, whole: Any) -> Any:
    def build(code: _Code) -> Any:
        words = ir.VectorType(ir.IntType(64), WIDTH)
        raised = code.ir.fadd(code.arguments[0], _VECTOR([2.0**52 + 1023] * WIDTH))
        return code.ir.bitcast(code.ir.shl(code.ir.bitcast(raised, words), words([52] * WIDTH)), _VECTOR)

    return _emit(_LANES(_LANES), build)


@intrinsic
def largest(_: Any, a: Any) -> Any:
    def build(code: _Code) -> Any:
        value = code.arguments[0]
        while (count := value.type.count) > 1:
            low, high = (code.shuffle(value, value, h) for h in (range(count // 2), range(count // 2, count)))
            value = code.ir.select(code.ir.fcmp_ordered("<", low, high), high, low)
        return code.ir.extract_element(value, _INDEX(0))

    return _emit(types.float64(_LANES), build)


@inlined
def larger(a: Lanes, b: Lanes) -> Lanes:
    return where_less(a, b, b, a)


@inlined
def exp(a: Lanes) -> Lanes:
    """To within rounding from `LEAST_POWER` to 700, and 0 below."""
    held = larger(a, LEAST_POWER)
    whole = floor(fma(held, 1 / math.log(2), 0.5))
    rest = fma(whole, -_LOG_2_LOW, fma(whole, -_LOG_2_HIGH, held))
    value = fma(rest, _TAYLOR[0], _TAYLOR[1])
    for coefficient in _TAYLOR[2:]:
        value = fma(value, rest, coefficient)
    return where_less(a, LEAST_POWER, 0.0, value * _power_of_two(whole))
