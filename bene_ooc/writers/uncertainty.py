"""How sure each arc is, as text for a person, JSON and CSV."""

from bene_ooc.model.naming import printable, renamed_for_csv
from bene_ooc.results.uncertainty import ArcShares
from bene_ooc.writers import report
from bene_ooc.writers.graphs import csv_text, json_text

_LEAST_LISTED = 0.1


def describe(result: ArcShares) -> str:
    lines = [f"{label:<10}{text}" for label, text in result.headings().items()]
    lines += [f"{'Note':<10}{line}" for line in result.caveats()]
    lines += ["", *_pairs(result)]
    return "\n".join(lines + report.footer(getattr(result.problem.source, "edges", {}), result.run))


def _pairs(result: ArcShares) -> list[str]:
    drawn = result.drawn()
    taken = {frozenset(pair[:2]) for pair in drawn}
    pairs = drawn + [pair for pair in result.pairs(_LEAST_LISTED) if frozenset(pair[:2]) not in taken]
    if not pairs:
        return [f"No two variables are joined with a {result.measure} above {_LEAST_LISTED}."]
    arcs = [printable(f"{pair.parent} -> {pair.child}") for pair in pairs]
    width = max(map(report.width_of, arcs))
    lines = [f"{'Arc':<{width}}  Either way  This way  Reversed"]
    for place, (arc, (_, _, joined, forward)) in enumerate(zip(arcs, pairs, strict=True)):
        lines += ["", f"Those above are {result.drawn_rule}. Weaker:"] * (place == len(drawn) > 0)
        numbers = f"{joined:10.4f}  {forward:8.4f}  {abs(joined - forward):8.4f}"
        lines.append(f"{arc}{' ' * (width - report.width_of(arc))}  {numbers}")
    if len(pairs) < len(result.names) * (len(result.names) - 1) // 2:
        lines += ["", f"Every other pair has a {result.measure} of at most {_LEAST_LISTED}."]
    return lines


def to_json(result: ArcShares) -> str:
    return json_text(result.to_dict())


def to_csv(result: ArcShares) -> str:
    (header, rows), names = result.table(), renamed_for_csv(result.names)
    return csv_text([names.get(cell, cell) for cell in row] for row in (header, *rows))
