"""The file beside a run that holds its finished trials until the choice is made, so that they survive a
stop."""

import io
import json
import threading
import zipfile
from contextlib import suppress

import numpy as np

from raydiff.fitting import outputs
from raydiff.fitting.auto.search import key_of
from raydiff.fitting.auto.trials import Parts, Trial
from raydiff.paths import Location
from raydiff.store import turns
from raydiff.store.locating import storage_at

SUFFIX, INDEX = ".trials.npz", "raydiff_trials"


class Notebook:
    """Trials that were made for another `question`, which stands for the data and options, are dropped."""

    def __init__(self, run: Location, question: str) -> None:
        self._path, self._question = outputs.beside(run, SUFFIX), question
        self._trials, self._lock = dict[str, Trial](), threading.Lock()
        content = storage_at(self._path.parent).read(self._path.name) or b""
        with (
            suppress(ValueError, KeyError, EOFError, zipfile.BadZipFile),
            np.load(io.BytesIO(content)) as stored,
        ):
            asked, entries = json.loads(stored[INDEX].item())
            for number, entry in enumerate(entries if asked == question else ()):
                self._trials[key_of(entry["parts"])] = Trial(**entry, logs=stored[f"arr_{number}"])

    def get(self, parts: Parts) -> Trial | None:
        return self._trials.get(key_of(parts))

    def add(self, trial: Trial) -> None:
        with turns.holding(self._lock):
            self._trials[key_of(trial.parts)] = trial
            entries, buffer = [each._asdict() for each in self._trials.values()], io.BytesIO()
            logs = [entry.pop("logs") for entry in entries]
            np.savez(buffer, *logs, **{INDEX: json.dumps([self._question, entries])})  # type: ignore[arg-type]
            outputs.write_file(
                self._path, buffer.getvalue(), "file of trials", lambda old: INDEX.encode() in old
            )

    def discard(self) -> None:
        if self._trials:
            storage_at(self._path.parent).remove([self._path.name])
