"""The samplers by name. Each is a module with the same four functions, and `FREE_CEILING`."""

from typing import Any

from raydiff.sampling import hmc, mala

# check(model) refuses what it cannot sample; first_steps and adapt_steps tune it; step makes an iteration.
SAMPLERS: dict[str, Any] = {"hmc": hmc, "mala": mala}
