"""What raydiff raises and warns of. Each error carries the exit status that the command gives it."""

from typing import NamedTuple


class RaydiffError(Exception):
    """Anything that is not a bug. The message names the place, the cause and the way out."""

    exit_status = 2


class InputError(RaydiffError, ValueError):
    """A bad file, option, model file or store."""


class UnfittableError(RaydiffError):
    """The data were read, but a diffusion cannot be fitted to them."""

    exit_status = 3


class LimitError(UnfittableError):
    """Going on exactly would pass a limit that the user can raise."""


class ClusterError(RaydiffError):
    """Ray could not be started or reached, or cannot do the work."""


class HeadLostError(ClusterError):
    """The head of the cluster died or was cut off, and the work stopped at its checkpoints."""


class Notice(NamedTuple):
    """A guess made or a fault found: a stable code for programs, and a sentence for people."""

    code: str
    message: str
