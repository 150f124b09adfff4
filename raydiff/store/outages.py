"""How long to keep trying a store that does not answer."""

import logging
import math
import os
import random
import time
from weakref import WeakSet

from raydiff.errors import InputError
from raydiff.store.storage import StorageLostError

PATIENCE = 120.0  # seconds, unless RAYDIFF_STORE_PATIENCE says otherwise
FIRST_PATIENCE = 10.0  # for a store that has never answered, where a mistake is the likelier cause
LONGEST_PAUSE = 2.0

_ALL: "WeakSet[Outage]" = WeakSet()


def patience() -> float:
    given = os.environ.get("RAYDIFF_STORE_PATIENCE") or str(PATIENCE)
    try:
        if 1 <= float(given) < math.inf:
            return float(given)
    except ValueError:
        pass
    raise InputError(f"RAYDIFF_STORE_PATIENCE cannot be {given!r}. Give a number of seconds, from 1.")


def stop_waiting() -> None:
    """Make every request that is waiting out an outage fail now, in whichever thread it is."""
    for outage in list(_ALL):
        if outage.began is not None:
            outage.began = -math.inf


class Outage:
    """Shared by all requests to one store, so that a thousand of them together wait no longer than one."""

    def __init__(self, store: str) -> None:
        self._store, self.patience = store, patience()
        self.began: float | None = None
        self._answered, self._told, self._last_failure = False, False, -math.inf
        _ALL.add(self)

    def over(self) -> None:
        self.began, self._answered, self._told = None, True, False

    def wait(self, first_try: float, last_try: float, cause: str) -> None:
        """Pause after a failed attempt, or give up. The times are those at which the attempts began."""
        now = time.monotonic()
        if self.began is None or last_try - self._last_failure > 2 * LONGEST_PAUSE:
            self.began = last_try
        self._last_failure = now
        waited = now - min(self.began, first_try)
        if not self._answered and waited > min(FIRST_PATIENCE, self.patience):
            raise StorageLostError(
                f"{self._store} cannot be reached ({cause}). Check the network, and AWS_ENDPOINT_URL if the "
                "store is not Amazon's."
            )
        if waited > self.patience:
            raise StorageLostError(
                f"{self._store} has stopped answering ({cause}). What was saved before is whole. Once it is "
                "back, run the same command again. To wait longer, set RAYDIFF_STORE_PATIENCE, in seconds."
            )
        if self._answered and waited > LONGEST_PAUSE and not self._told:
            self._told = True
            logging.getLogger("raydiff").warning(
                "%s does not answer (%s). Trying again for up to %.0f seconds.",
                self._store,
                cause,
                self.patience,
            )
        time.sleep(min(0.05 + waited / 2, LONGEST_PAUSE) * random.uniform(0.5, 1))
