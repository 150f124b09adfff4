"""What a run keeps of the choice: the trials, what each part gained, and the command that repeats the fit."""

import math
import os
import shlex
from collections.abc import Mapping
from typing import Any

from raydiff.data.declaring import as_list
from raydiff.fitting.auto.search import Gain, Search, key_of, without
from raydiff.fitting.auto.trials import DRIVER, Parts, Trial
from raydiff.fitting.options import OF_FIT

PLAIN = str | int | float | os.PathLike


def label(name: str, value: Any) -> str:
    """A part as its flag."""
    if value is False:
        return f"without --{name}"
    return f"--{name}" if value is True else f"--{name} {value}"


def labels(parts: Parts) -> list[str]:
    return [label(*each) for each in parts.items()]


def record_of(search: Search, chosen: Trial) -> dict[str, Any]:
    gains = {
        name: {"part": label(name, value), "kept": True, "needed": True}
        for name, value in search.start.items()
    }
    # A part is judged by its best trial against the same model without it.
    for trial in [*sorted(search.trials.values(), key=lambda each: each.score), chosen]:
        for name in trial.parts.keys() - search.start.keys():
            if other := search.trials.get(key_of(without(trial.parts, name))):
                entry = {"part": label(name, trial.parts[name]), "kept": name in chosen.parts}
                gains[name] = entry | _ending(search, trial) | _numbers(Gain.of(trial, other))
    for trial in search.trials.values():  # It may have gained alone, and been refused beside those kept.
        for name in trial.parts.keys() - chosen.parts.keys():
            others = without(trial.parts, name).items()
            beside = others <= chosen.parts.items() if trial.slow else others == chosen.parts.items()
            if trial.refusal and beside and not gains[name]["slow"]:
                gains[name] |= _ending(search, trial)
    trials = [
        {"parts": labels(trial.parts)} | _ending(search, trial) | _numbers(Gain.of(trial, chosen))
        for trial in search.trials.values()
    ]
    ordered = sorted(gains.values(), key=lambda each: (not each["kept"], each["part"]))
    return {"options": dict(chosen.parts), "gains": ordered, "trials": trials}


def runner_up(record: Mapping[str, Any]) -> list[str] | None:
    """The flags of the best trial that has fewer parts than the choice, if any could be fitted."""
    simpler = [
        trial
        for trial in record["trials"]
        if len(trial["parts"]) < len(record["options"]) and trial["gain"] is not None and not trial["slow"]
    ]
    return max(simpler, key=lambda trial: trial["gain"])["parts"] if simpler else None


def _ending(search: Search, trial: Trial) -> dict[str, Any]:
    return {"refusal": trial.refusal, "slow": trial.slow or key_of(trial.parts) in search.set_aside}


def _numbers(gain: Gain) -> dict[str, Any]:
    """None where either fit was refused."""
    return (
        {"gain": gain.size, "error": gain.error}
        if math.isfinite(gain.size)
        else {"gain": None, "error": None}
    )


def repeating_command(data: Any, given: Mapping[str, Any], chosen: Parts, drivers: list[str]) -> str:
    """For the shell if the data are files, and otherwise for Python. `drivers` names all that were given."""
    options = {
        name: value
        for name, value in given.items()
        if value is not None and value is not OF_FIT[name].default and name != "auto"
        if (name in ("draws", "parts") or not OF_FIT[name].adjustable)
        and as_list(value) != [OF_FIT[name].default]
    }
    kept, columns = [DRIVER + name in chosen for name in drivers], as_list(options.get("driver", []))
    if not any(kept):
        options = {name: value for name, value in options.items() if name not in ("driver", "driver_file")}
    elif len(columns) == len(drivers):
        options["driver"] = [column for column, keep in zip(columns, kept, strict=True) if keep]
    options |= {name: value for name, value in chosen.items() if not name.startswith(DRIVER)}
    files = as_list(data)
    plain = all(isinstance(each, PLAIN) for value in options.values() for each in as_list(value))
    if plain and "times" not in options and all(isinstance(file, str | os.PathLike) for file in files):
        words = (word for name, value in options.items() for word in OF_FIT[name].words(value))
        return shlex.join(["raydiff", "fit", *map(str, files), *words])
    return (
        f"raydiff.fit({', '.join(['data', *(f'{name}={_shown(value)}' for name, value in options.items())])})"
    )


def _shown(value: Any) -> str:
    values = as_list(value)
    return repr(value) if len(values) <= 12 and all(isinstance(each, PLAIN) for each in values) else "..."
