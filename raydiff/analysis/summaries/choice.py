"""What --auto tried and kept, in plain words."""

from typing import Any

from raydiff.analysis.diagnostics.misfits import LEVEL, MISFITS

OFFER = "Or let --auto choose."
LEAST_MOMENTUM = 0.1


def with_outcome(choice: dict[str, Any], checks: dict[str, Any] | None) -> dict[str, Any]:
    """The run's record, and the `momentum` that is left in the final fit's residuals, if any."""
    test = (checks or {}).get("tests", {}).get("momentum")
    left = test and test["p_value"] < LEVEL and test["size"] >= LEAST_MOMENTUM
    return choice | {"momentum": test["size"] if test and left else None}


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
        lines.append(
            f"Each step still carries on the last (correlation {choice['momentum']:.2f}), by more than "
            "averaging explains. A series with momentum is no diffusion, so drift and volatility do not "
            "describe it."
        )
    if left := [each["code"] for each in summary["warnings"] if each["code"] in MISFITS]:
        lines.append(f"Still unexplained: {', '.join(left)}. The warnings say more.")
    return [*lines, f"To repeat this fit: `{choice['command']}`"]


def _reason(part: dict[str, Any]) -> str:
    if part.get("needed"):
        return "the data cannot be fitted without it"
    if part["refusal"]:
        return "the fit with it was refused"
    if part["gain"] is None:
        return "the fit without it was refused"
    found = f"it {'gains' if part['gain'] >= 0 else 'loses'} {abs(part['gain']):,.1f} ± {part['error']:,.1f}"
    return (
        found
        if part["kept"] or part["gain"] < 0
        else f"{found}, but a model without it predicts about as well"
    )
