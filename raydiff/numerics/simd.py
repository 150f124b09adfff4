"""Eight doubles as one value in compiled code.

LLVM will not vectorise a loop that looks up table rows and adds into them, so the kernels say it
outright. These are portable LLVM vectors, which it splits to suit the processor. Nothing is reordered,
so a result does not depend on where its data lie in memory. Nothing checks bounds: an array needs
`WIDTH` spare entries after its last.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8
COPIES = 4  # of an accumulator, so that neighbouring lanes need not wait for each other

Lanes = Any  # in annotations
intrinsic: Any = _intrinsic  # callers omit the first parameter, which a type checker cannot know
_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


class _Code:
    """The builder of one intrinsic, with its arguments."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> None:
        self.context, self.ir, self.signature, self.arguments = context, builder, signature, arguments

    def lanes(self, position: int) -> Any:
        """An argument, repeated if it is a number."""
        kind, value = self.signature.args[position], self.arguments[position]
        if kind == _LANES:
            return value
        value = self.context.cast(self.ir, value, kind, types.float64)
        single = self.ir.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
        return self.shuffle(single, single, [0] * WIDTH)

    def shuffle(self, left: Any, right: Any, picks: Sequence[int]) -> Any:
        return self.ir.shuffle_vector(left, right, ir.VectorType(_INDEX, len(picks))(list(picks)))

    def pointer(self, index: Any, count: int) -> Any:
        """To `count` entries of the first argument, a contiguous array."""
        data = self.context.make_array(self.signature.args[0])(self.context, self.ir, self.arguments[0]).data
        entry = self.context.get_data_type(self.signature.args[0].dtype)
        return self.ir.bitcast(self.ir.gep(data, [index]), ir.VectorType(entry, count).as_pointer())

    def indices(self) -> list[Any]:
        """The second argument's lanes, plus the third argument, as integers."""
        whole = self.ir.fptosi(self.arguments[1], ir.VectorType(_INDEX, WIDTH))
        each = [self.ir.zext(self.ir.extract_element(whole, _INDEX(i)), cgutils.intp_t) for i in range(WIDTH)]
        return [self.ir.add(index, self.arguments[2]) for index in each]

    def join(self, parts: Sequence[Any]) -> Any:
        while len(parts) > 1:
            picks = range(2 * parts[0].type.count)
            parts = [self.shuffle(a, b, picks) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        return parts[0]

    def deal(self, flat: Any) -> Any:
        """Records of equal length, one per lane, as a tuple with one vector per field."""
        count = flat.type.count // WIDTH
        fields = [self.shuffle(flat, flat, range(field, count * WIDTH, count)) for field in range(count)]
        return self.context.make_tuple(self.ir, self.signature.return_type, fields)

    def records(self, position: int) -> list[Any]:
        """The reverse: a tuple of fields as one record per lane."""
        flat = self.join(cgutils.unpack_tuple(self.ir, self.arguments[position]))
        return [self.shuffle(flat, flat, range(lane, flat.type.count, WIDTH)) for lane in range(WIDTH)]

    def call(self, name: str, count: int) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * count)
        function = cgutils.get_or_insert_function(self.ir.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return self.ir.call(function, [self.lanes(position) for position in range(count)])


def _emit(signature: Any, build: Callable[[_Code], Any]) -> Any:
    def generate(context: Any, *rest: Any) -> Any:
        result = build(_Code(context, *rest))
        return context.get_dummy_value() if signature.return_type == types.none else result

    return signature, generate


@intrinsic
def splat(_: Any, number: Any) -> Any:
    return _emit(_LANES(number), lambda code: code.lanes(0))


@intrinsic
def lane_numbers(_: Any) -> Any:
    return _emit(_LANES(), lambda code: _VECTOR([float(lane) for lane in range(WIDTH)]))


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    def build(code: _Code) -> Any:
        values = code.ir.load(code.pointer(code.arguments[1], WIDTH), align=1)
        return values if array.dtype == types.float64 else code.ir.sitofp(values, _VECTOR)

    return _emit(_LANES(array, types.intp), build)


@intrinsic
def store(_: Any, array: Any, start: Any, values: Any) -> Any:
    def build(code: _Code) -> None:
        pointer, lanes = code.pointer(code.arguments[1], WIDTH), code.arguments[2]
        exact = lanes if array.dtype == types.float64 else code.ir.fptosi(lanes, pointer.type.pointee)
        code.ir.store(exact, pointer, align=1)

    return _emit(types.none(array, types.intp, _LANES), build)


@intrinsic
def load_pairs(_: Any, array: Any, start: Any) -> Any:
    """The even and the odd entries of sixteen."""
    return _emit(
        types.UniTuple(_LANES, 2)(array, types.intp),
        lambda code: code.deal(code.ir.load(code.pointer(code.arguments[1], 2 * WIDTH), align=8)),
    )


def _gather(count: int) -> Any:
    def gather(_: Any, array: Any, index: Any, shift: Any) -> Any:
        """`count` entries in a row from each lane's index + shift."""

        def build(code: _Code) -> Any:
            return code.deal(
                code.join([code.ir.load(code.pointer(i, count), align=8) for i in code.indices()])
            )

        return _emit(types.UniTuple(_LANES, count)(array, _LANES, types.intp), build)

    return intrinsic(gather)


gather_two, gather_four = _gather(2), _gather(4)


@intrinsic
def scatter_add(_: Any, array: Any, index: Any, shift: Any, stride: Any, fields: Any) -> Any:
    """Add each lane's fields at its index + shift, in one of `COPIES` copies that lie `stride` apart."""

    def build(code: _Code) -> None:
        for lane, (at, record) in enumerate(zip(code.indices(), code.records(4), strict=True)):
            copy = code.ir.mul(code.arguments[3], cgutils.intp_t(lane % COPIES))
            pointer = code.pointer(code.ir.add(at, copy), fields.count)
            code.ir.store(code.ir.fadd(code.ir.load(pointer, align=8), record), pointer, align=8)

    return _emit(types.none(array, _LANES, types.intp, types.intp, fields), build)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c."""
    return _emit(_LANES(a, b, c), lambda code: code.call("fmuladd", 3))


@intrinsic
def floor(_: Any, a: Any) -> Any:
    return _emit(_LANES(a), lambda code: code.call("floor", 1))


@intrinsic
def where_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def build(code: _Code) -> Any:
        less = code.ir.fcmp_ordered("<", code.lanes(0), code.lanes(1))
        return code.ir.select(less, code.lanes(2), code.lanes(3))

    return _emit(_LANES(a, b, then, otherwise), build)


@intrinsic
def split_exponent(_: Any, a: Any) -> Any:
    """A positive number as m·2ᵉ, with m in [1, 2)."""

    def build(code: _Code) -> Any:
        words = ir.VectorType(ir.IntType(64), WIDTH)
        bits = code.ir.bitcast(code.arguments[0], words)
        fraction = code.ir.or_(code.ir.and_(bits, words([2**52 - 1] * WIDTH)), words([1023 << 52] * WIDTH))
        # In the low bits of 2⁵², an integer reads as a double with no conversion.
        raised = code.ir.or_(code.ir.lshr(bits, words([52] * WIDTH)), words([1075 << 52] * WIDTH))
        exponent = code.ir.fsub(code.ir.bitcast(raised, _VECTOR), _VECTOR([2.0**52 + 1023] * WIDTH))
        parts = [code.ir.bitcast(fraction, _VECTOR), exponent]
        return code.context.make_tuple(code.ir, code.signature.return_type, parts)

    return _emit(types.UniTuple(_LANES, 2)(_LANES), build)


def _reduction(instruction: str) -> Any:
    def reduce(_: Any, a: Any) -> Any:
        def build(code: _Code) -> Any:
            value = code.arguments[0]
            while (count := value.type.count) > 1:
                halves = (range(count // 2), range(count // 2, count))
                value = getattr(code.ir, instruction)(*(code.shuffle(value, value, h) for h in halves))
            return code.ir.extract_element(value, _INDEX(0))

        return _emit(types.float64(_LANES), build)

    return intrinsic(reduce)


total, product = _reduction("fadd"), _reduction("fmul")


def _arithmetic(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def result(_: Any) -> Any:
        return lambda a, b: _LANES if _LANES in (a, b) else None

    generate = _emit(_LANES(), lambda code: getattr(code.ir, instruction)(code.lanes(0), code.lanes(1)))[1]
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(operation, *kinds)(generate)


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")
