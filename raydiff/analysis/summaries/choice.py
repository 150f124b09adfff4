"""What --auto tried and kept, in plain words."""

from typing import Any

from raydiff.analysis.diagnostics.misfits import LEVEL, MISFITS, REMEDIED
from raydiff.errors import Notice

OFFER = "Or let --auto choose."
TOO_SLOW = "is too slow for --auto. To try it, add it to the command below"
LEAST_MOMENTUM = 0.1
MOMENTUM_OF_MEANS = 0.25  # the correlation of successive steps in the means of a Brownian motion


def with_outcome(choice: dict[str, Any], checks: dict[str, Any] | None) -> dict[str, Any]:
    """The run's record, and the `momentum` that is left in the final fit's residuals, if any."""
    test = (checks or {}).get("tests", {}).get("momentum")
    left = test and test["p_value"] < LEVEL and test["size"] >= LEAST_MOMENTUM
    return choice | {"momentum": test["size"] if test and left else None}


def with_advice(notice: Notice, choice: dict[str, Any] | None) -> Notice:
    """A warning that a part may remedy offers --auto, or says that this has tried what it advises."""
    if notice.code not in REMEDIED:
        return notice
    flags = [each["part"].split()[0] for each in (choice or {}).get("gains", []) if not each["kept"]]
    tried = " and ".join(flag for flag in flags if flag != "--driver" and flag in notice.message)
    advice = OFFER if not choice else tried and f"But --auto tried {tried}, and says why it did without."
    return Notice(notice.code, f"{notice.message} {advice}".strip())


def choice_sentences(summary: dict[str, Any]) -> list[str]:
    if not (choice := summary["choice"]):
        return []
    kept = [each["part"] for each in choice["gains"] if each["kept"]]
    lines = [f"--auto chose {' '.join(kept)}." if kept else "--auto added nothing to the model."]
    if not choice["gains"]:
        lines[0] += " The checks of a first fit proposed no other part."
    if any(each.get("gain") is not None for each in choice["gains"]):
        lines[0] += " Gains are in the log probability of each value given those before it, summed."
    lines += [
        f"{'Kept' if each['kept'] else 'Left out'} {each['part']}: {_reason(each)}."
        for each in choice["gains"]
    ]
    if choice["momentum"]:
        lines.append(_momentum(choice))
    if left := [each["code"] for each in summary["warnings"] if each["code"] in MISFITS]:
        lines.append(f"Still unexplained: {', '.join(left)}. The warnings say more.")
    return [*lines, f"To repeat this fit: `{choice['command']}`"]


def _momentum(choice: dict[str, Any]) -> str:
    """Averaging is ruled out if it is too weak, or if it was fitted and did not help."""
    found = f"Each step still carries on the last (correlation {choice['momentum']:.2f})"
    meaning = "A series with momentum is no diffusion, so drift and volatility do not describe it."
    undecided = any(
        each["part"] == "--averaged" and (each["refusal"] or each.get("slow"))
        for each in choice["gains"]
        if each["gain"] is None or each["gain"] > 0
    )
    if undecided and choice["momentum"] <= MOMENTUM_OF_MEANS:
        doubt = "If the values are means, --averaged may explain that. If not, it is momentum."
        return f"{found}. {doubt} {meaning}"
    return f"{found}, by more than averaging explains. {meaning}"


def _reason(part: dict[str, Any]) -> str:
    if part.get("needed"):
        return "the data cannot be fitted without it"
    found = part["gain"] is not None and (
        f"it {'gains' if part['gain'] >= 0 else 'loses'} {abs(part['gain']):,.1f} ± {part['error']:,.1f}"
    )
    if part["refusal"] or part.get("slow"):
        ending = TOO_SLOW if part.get("slow") else "was refused"
        return f"{f'in a trial {found}, but ' if found else ''}the whole model with it {ending}"
    if not found:
        return "the fit without it was refused, or too slow"
    return (
        found
        if part["kept"] or part["gain"] < 0
        else f"{found}, but a model without it predicts about as well"
    )
