"""Finding the best network."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bene_ooc.api import solving
from bene_ooc.api.keywords import Arcs, Bins, Names, PathLike, public
from bene_ooc.api.network import Network
from bene_ooc.problem import Problem
from bene_ooc.queries.optimum import Found, Optimum
from bene_ooc.queries.protocol import Query


@public
def learn(
    data: Any,
    score: str = "bdeu",
    ess: float | None = None,
    *,
    alpha_mu: float | None = None,
    alpha_w: float | None = None,
    arc_penalty: float = 0.0,
    max_parents: int | None = None,
    require: Arcs | None = None,
    forbid: Arcs | None = None,
    tiers: Iterable[Names] | None = None,
    constraints: PathLike | None = None,
    blacklist: PathLike | Arcs | None = None,
    whitelist: PathLike | Arcs | None = None,
    columns: Names | None = None,
    drop: Names | None = None,
    no_header: bool = False,
    sheet: str | int | None = None,
    missing: str = "error",
    na: str | Sequence[str] | None = None,
    discretize: int | None = None,
    binning: str = "width",
    bins: Bins | None = None,
    merge_case: bool = False,
    accept_many_levels: bool = False,
    weights: str | None = None,
    intervention: str | None = None,
    run_dir: PathLike | None = None,
    block_size: int | str | None = None,
    no_bounds: bool = False,
    memory: int | str | None = None,
    disk: int | str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    free_tables: bool = False,
    time_limit: float | str | None = None,
    out: PathLike | Iterable[PathLike] | None = None,
    progress: bool = False,
) -> Network:
    """Find a network with the highest score.

    Args:
        data: A path, a pandas or polars frame, a dict of columns, or a 2-D array.
        score: bdeu, bic, aic, hqc, k2, bdq, fnml or qnml; for continuous data bic-g, aic-g or bge.
        ess: BDeu's equivalent sample size (default 1), or BDq's prior per cell (0.5).
        alpha_mu: The sample size of BGe's prior on the means (default 1).
        alpha_w: The degrees of freedom of BGe's prior on the precisions (default: the variables and 2).
        arc_penalty: Subtracted from the score for every arc.
        max_parents: The most parents that a variable may have.
        require: (parent, child) pairs that must be arcs.
        forbid: (parent, child) pairs that must not be arcs.
        tiers: Lists of variables. No arc points to an earlier list.
        constraints: A file with lines `require A B`, `forbid A B` and `tier A B`, or Tetrad's knowledge.
        blacklist: Forbidden arcs, as a file or a frame with the columns `from` and `to`.
        whitelist: Required arcs, likewise.
        columns: Use only these variables.
        drop: Leave these variables out.
        no_header: The first line is data; the names become V1, V2 and so on.
        sheet: A workbook's sheet, by name or by number from 1.
        missing: What to do with missing cells: "error", "category" or "drop".
        na: More spellings of a missing cell.
        discretize: Cut numeric columns with many values into this many bins.
        binning: Bins of equal "width", or by "quantile".
        bins: For single columns, a number of bins or a list of cut points: {"age": [18, 65]}.
        merge_case: Merge levels that differ only in letter case.
        accept_many_levels: Keep columns that look continuous, or like IDs, as they are.
        weights: The column that says how many times each row counts.
        intervention: The column that names the variables that were set by hand in each row.
        run_dir: Keep the tables and checkpoints here. The same call continues the run.
        block_size: Sets per block, like 65536 or "2^16". By default the largest that fits the memory.
        no_bounds: Compute and store every tile.
        memory: The ceiling on resident memory, like "512MiB". By default 2 GiB, or half the free RAM.
        disk: The ceiling on the size of the run directory. By default the free space, less a margin.
        workers: The number of threads. By default the usable cores, as far as the memory allows.
        scheduler: A Dask address or Client, whose workers see the run directory under the same path.
        free_tables: Delete each table once no later step needs it.
        time_limit: Seconds, or a text like "10m". Return the best network found by then, proved or not.
        out: Files to write the result to. Each suffix names a format.
        progress: Show progress on standard error.
    """
    options = dict(locals())
    problem, resources = solving.prepare(options)
    return solving.answer(*query_for(problem, options), resources, options, present)


def query_for(problem: Problem, options: Mapping[str, Any]) -> tuple[Query, Problem]:
    return Optimum() if options.get("time_limit") is None else Optimum().with_time_limit(), problem


def present(problem: Problem, found: Found) -> Network:
    return Network(solving.result_of(problem, found))
