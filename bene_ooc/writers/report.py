"""A network as text for a person."""

import unicodedata
from collections.abc import Collection, Mapping
from typing import Any

from bene_ooc.model.naming import printable
from bene_ooc.model.units import format_bytes, format_seconds
from bene_ooc.results.result import Result


def criterion(result: Result) -> str:
    """The score's name, and the penalty on arcs. Empty for given scores without one."""
    penalty = f"less {result.arc_penalty:.12g} per arc" if result.arc_penalty else ""
    return ", ".join(filter(None, (str(result.criterion or "given scores" * bool(penalty)), penalty)))


def caveats(result: Result) -> list[str]:
    """For a network that a search could not prove optimal: that fact, and then what is proved."""
    if result.proof is None or result.optimal:
        return []
    lines = ["Not proved optimal: this is the best network that was found."]
    if cap := result.optimal_up_to_parents:  # to beat the empty graph says nothing
        lines.append(f"No network with at most {cap} parent{'s' * (cap != 1)} per variable scores higher.")
    if (bound := result.upper_bound) is not None:
        lines.append(f"No network scores above {bound:.4f}, which is {bound - result.score:.4f} higher.")
    return lines


def describe(result: Result) -> str:
    degree = max(map(len, result.parents.values()))
    lines = [
        f"Score     {result.score:.4f}  {criterion(result) or 'from the given local scores'}",
        *(f"{'' if i else 'Proof':<10}{line}" for i, line in enumerate(caveats(result))),
        f"Network   {len(result.parents)} variables, {len(result.arcs)} arcs, largest in-degree {degree}",
        "",
        *_families(result),
    ]
    if result.reversible:
        lines += ["", "* The data cannot tell which way this arc points."]
    if result.parameters:
        lines += ["", *(printable(_equation(name, fit)) for name, fit in result.parameters.items())]
    return "\n".join(lines + footer(result.edges, result.run))


def _equation(name: str, fit: Mapping[str, Any]) -> str:
    slopes = "".join(f" {'-+'[slope >= 0]} {abs(slope):.4g} {u}" for u, slope in fit["slopes"].items())
    return f"{name} = {fit['intercept']:.4g}{slopes} + noise of variance {fit['variance']:.4g}"


def footer(binned: Collection[str], run: Mapping[str, Any]) -> list[str]:
    lines = ["", f"Cut into bins: {', '.join(map(printable, binned))}"] if binned else []
    if "seconds" in run:
        used = f"{format_seconds(run['seconds'])}, {format_bytes(run['memory_bytes'])} of RAM"
        lines += ["", f"Used      {used}, {format_bytes(run['disk_bytes'])} of disk"]
    skipped = {
        table: share for table, share in run.get("skipped", {}).items() if share < 1
    }  # or there are no tiles
    if any(skipped.values()):
        shares = (f"{_percent(share)} of {table.replace('_', ' ')}" for table, share in skipped.items())
        lines.append(f"Skipped   {', '.join(shares)}")
    return lines


def _families(result: Result) -> list[str]:
    width = max(len("Variable"), *map(width_of, result.parents))
    lines = [f"{'Variable':<{width}}  {'Score':>13}  Parents"]
    for name, own in result.parents.items():
        parents = ", ".join(parent + "*" * ((parent, name) in result.reversible) for parent in own) or "-"
        lines.append(
            printable(f"{name}{' ' * (width - width_of(name))}  {result.local_scores[name]:13.4f}  {parents}")
        )
    return lines


def width_of(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _percent(share: float) -> str:
    """With the decimals it takes not to read as 100%."""
    return next(
        text
        for digits in range(1, 17)
        if not (text := f"{share:.{digits}%}").startswith("100") or digits == 16
    )
