"""Every case of the benchmark and its target on two cores, by suite and table."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bench import growth, limits, peers
from bench.cases import answers, first_runs, steps
from bench.measure import Bench
from bench.tables import Case


class Table(NamedTuple):
    """Some cases, and the function that measures and prints them and returns how many failed."""

    title: str
    run: Callable[[Bench, str, list[Case]], int]
    cases: list[Case]


def _cases(*texts: str, target: str = "") -> list[Case]:
    return [Case(text, target) for text in texts]


def _bic(*texts: str, target: str = "") -> list[Case]:
    return [Case(f"{text} --score bic", target) for text in texts]


_SMALL = _cases(
    "iris --no-bounds", "letter --no-bounds", "segment --no-bounds", "parity --no-bounds --memory 512MiB"
)
_DENSE = _cases(
    "flags --no-bounds --memory 512MiB --run-dir",
    "flags --no-bounds --memory 256MiB --run-dir",
    "spect --no-bounds --ess 5000 --memory 512MiB --run-dir",
)
_LARGE = _cases("wdbc --no-bounds --score bic --memory 1GiB --run-dir")
_UNPRUNED = [
    Case(f"{text}{flag}")
    for text in ("mushroom", "autos_bin", "spect --ess 5000", "sensors_bin --score bic")
    for flag in ("", " --no-bounds")
]
_PRUNED = _cases("flags", "wdbc", "dermatology", "water_treatment")
_PRUNED_BIC = _bic("soybean", "water_treatment", "anneal", "steel_bin", "sensors_bin")
_PASSES = [
    Case("autos_bin"),
    Case("autos_bin --disk 160MiB", "twice the time above"),
    Case("steel_bin --score bic"),
    Case("steel_bin --score bic --disk 256MiB", "twice the time above"),
    Case("dermatology --memory 256MiB", "90 s"),
    Case("alarm_10000 --max-parents 3 --memory 256MiB"),
]
_WALL = [Case("ionosphere --disk 20GiB", "40 min"), Case("soybean_bin --disk 40GiB", "2 h")]
_WIDE = _cases("wide/hailfinder_1000 --max-parents 3") + _bic(
    "wide/sponge --max-parents 7",
    "wide/spectf --max-parents 4",
    "wide/barley_1000 --max-parents 3",
    "wide/hailfinder_500 --max-parents 3",
    "wide/lung_cancer --max-parents 5",
    "wide/carpo_100 --max-parents 4",
    "wide/carpo_500 --max-parents 3",
    "wide/hepar2_1000 --max-parents 3",
)
_SPARSE = [
    *_bic("wide/barley_1000", "wide/hailfinder_500", "wide/lung_cancer", "wide/carpo_100", target="30 s"),
    *_bic("alarm", "kr_vs_kp", target="90 s"),
    Case("alarm_10000 --max-parents 3", "4 s"),
]
_LIMITED = [
    Case("alarm_10000 --time-limit 60", "-105226.5119"),
    Case("wide/win95pts_1000 --score bic --time-limit 60", "-10232.08"),
    Case("wide/kdd --score bic --time-limit 60", "-49175.24"),
]
_REACH = [
    *(Case(f"wide/{name} --score bic --time-limit 10m") for name in ("carpo_500", "spectf", "hepar2_1000")),
    *(
        Case(f"wide/{name} --score bic --max-parents {cap} --time-limit 10m")
        for name in ("win95pts_1000", "kdd", "pathfinder_1000")
        for cap in (2, 3)
    ),
]
_EXACT_SEARCH = [Case("continuous/sachs --score bic-g"), Case("continuous/wine --score bic-g", "1 s")]
_CONTINUOUS = [
    Case("continuous/wdbc:24 --score bic-g", "10 s"),
    *_cases("continuous/wdbc --score bic-g", "continuous/wdbc --score bge", target="5 min"),
    Case("continuous/ecoli70_1000 --score bic-g --max-parents 3 --time-limit 60", "proved"),
    Case("continuous/magic_niab_1000 --score bic-g --max-parents 3 --time-limit 60", "proved"),
]
_QUERIES = [
    Case("posterior flags:22", "8 s"),
    Case("posterior zoo --prior graph", "20 s"),
    *_cases("top spect -k 1000", "top flags -k 100", target="60 s"),
    Case("bootstrap vehicle --samples 200 --seed 1", "40 s"),
    Case("posterior lymphography --prior graph", "5 min"),
    Case("posterior flags --disk 20GiB", "10 min"),
]
_ROWS = _cases(
    "learn linear-20x10000 --score bic-g",
    "learn discrete-50x1000 --score bic --max-parents 2",
    "posterior discrete-18x1000",
    "top discrete-18x1000 -k 100",
    "bootstrap discrete-14x1000 --samples 20 --seed 1",
)


def suites(arguments: Namespace) -> dict[str, list[Table]]:
    """`arguments` has the places of the peers, and the options of `growth`."""
    earlier = partial(peers.earlier_release, place=arguments.earlier)
    bene = Table(
        "Against bene (times as fast; shares of its RAM and disk)",
        partial(peers.bene, place=arguments.bene),
        _cases("letter", "vehicle", "segment", target="60x"),
    )
    climbing = Table(
        "Against pgmpy's hill climbing", peers.hill_climbing, _cases("letter", "vehicle", "segment", "flags")
    )
    disk = Table("Beside the disk's limits", limits.beside_the_disk, [Case(_DENSE[0].text, "1.5")])
    curves = partial(growth.curves, picture=arguments.picture, largest=arguments.largest)
    return {
        "small": [Table("Small problems", steps, _SMALL)],
        "dense": [Table("Every tile", steps, _DENSE)],
        "large": [Table("Every tile, 31 variables", steps, _LARGE)],
        "bounds": [Table("With bounds", steps, _PRUNED + _PRUNED_BIC)],
        "unpruned": [Table("Where the bounds skip little", steps, _UNPRUNED)],
        "hard": [Table("Hard cases", steps, _bic("bands_bin") + _cases("soybean"))],
        "passes": [Table("Under low ceilings", steps, _PASSES)],
        "wall": [Table("Tables larger than the disk", answers, _WALL)],
        "wide": [Table("Against GOBNILP", partial(peers.gobnilp, place=arguments.gobnilp), _WIDE)],
        "sparse": [Table("Few parent sets among many", answers, _SPARSE)],
        "limited": [Table("Within a minute", answers, _LIMITED)],
        "reach": [Table("Within ten minutes", answers, _REACH)],
        "continuous": [
            Table("Against causal-learn's exact search", peers.causal_learn, _EXACT_SEARCH),
            Table("Continuous data", answers, _CONTINUOUS),
        ],
        "queries": [Table("Posteriors, best classes and the bootstrap", answers, _QUERIES)],
        "earlier": [
            Table("Against an earlier release, BDeu", earlier, _PRUNED + _cases("soybean")),
            Table("Against an earlier release, BIC", earlier, _bic("steel_bin", "sensors_bin", "bands_bin")),
        ],
        "bene": [bene],
        "peers": [bene, climbing],
        "first": [Table("The first run after installing", first_runs, [Case("configs/commute", "10 s")])],
        "disk": [disk],
        "limits": [
            disk,
            Table("The steps with every tile, varied", limits.varied, _cases("flags")),
            Table("Two workers against one", limits.workers, _cases("wdbc") + _bic("sensors_bin")),
        ],
        "rows": [Table("At ten times the rows", growth.ten_times_the_rows, _ROWS)],
        "growth": [Table("Growth", curves, _cases("discrete", "discrete --no-bounds") + _bic("discrete"))],
    }
