"""How parts reach a worker. A user's own travel with their code, which need not be installed there."""

import pickle
import sys
from contextlib import ExitStack
from typing import Any

from raydiff.errors import InputError
from raydiff.model.part import Part


def pack_parts(parts: list[Part]) -> list[Part] | bytes:
    own = [part for part in parts if not part.is_built_in]
    if not own:
        return parts
    import cloudpickle

    homes = {kind.__module__ for part in own for kind in type(part).__mro__}
    with ExitStack() as stack:
        for name in homes - cloudpickle.list_registry_pickle_by_value() - {"abc", "builtins", "__main__"}:
            if name in sys.modules and not name.startswith("raydiff."):
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        try:
            return cloudpickle.dumps(parts, protocol=4)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"{' or '.join(type(part).__name__ for part in own)} cannot be sent to a worker ({error}). "
                "Keep open files and the like out of it, or fit with ray=False."
            ) from None


def unpack_parts(packed: Any) -> list[Any]:
    """Only what the driver sent is ever unpickled. A store holds no code."""
    return pickle.loads(packed) if isinstance(packed, bytes) else packed
