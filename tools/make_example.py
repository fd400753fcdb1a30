"""Generate the example data: made-up days in the life of a bicycle commuter, and plants in a greenhouse."""

import argparse
import csv
import random
from collections.abc import Mapping, Sequence
from pathlib import Path

EXAMPLE = Path(__file__).parent.parent / "configs" / "commute.csv"


def one_day(rng: random.Random) -> dict[str, str]:
    def chance(share: float) -> bool:
        return rng.random() < share

    season = ("winter", "spring", "summer", "autumn")[int(4 * rng.random())]
    rain = chance({"winter": 0.45, "spring": 0.3, "summer": 0.1, "autumn": 0.6}[season])
    frost = chance({"winter": 0.7, "spring": 0.1, "summer": 0.0, "autumn": 0.15}[season])
    roadworks, overslept = chance(0.25), chance(0.2)
    bike = chance((0.25 if rain else 0.9) * (0.4 if frost else 1))
    jam = chance(0.1 + 0.3 * rain + 0.5 * roadworks)
    late = chance(0.04 + 0.45 * overslept + 0.45 * (jam and not bike))
    soaked = chance(0.9 if rain and bike else 0.15 if rain else 0.01)
    breakfast = chance(0.2 if overslept else 0.9)
    mood = "grumpy" if chance(0.1 + 0.4 * late + 0.45 * soaked) else "cheerful"
    facts = {"rain": rain, "frost": frost, "roadworks": roadworks, "overslept": overslept, "bike": bike}
    facts |= {"jam": jam, "late": late, "soaked": soaked, "breakfast": breakfast}
    return {"season": season, **{name: "yes" if fact else "no" for name, fact in facts.items()}, "mood": mood}


def one_plant(rng: random.Random, set_by_hand: str = "") -> dict[str, object]:
    light, water = rng.gauss(10, 2), rng.gauss(300, 50)
    warmth = rng.gauss(22, 3) if set_by_hand == "warmth" else rng.gauss(12 + light, 1.5)
    humidity = rng.gauss(90 - 1.5 * warmth, 4)
    height = rng.gauss(5 + 1.2 * warmth + 0.04 * water, 2)
    values = {"light": light, "warmth": warmth, "humidity": humidity, "water": water, "height": height}
    return {name: round(value, 1) for name, value in (values | {"fruit": rng.gauss(9 * height, 25)}).items()}


def write(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "path", nargs="?", type=Path, default=EXAMPLE, help="of the days; the plants go beside it"
    )
    parser.add_argument("--rows", type=int, default=1500)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args(argv)
    rng = random.Random(arguments.seed)
    write(arguments.path, [one_day(rng) for _ in range(max(arguments.rows, 1))])
    write(arguments.path.with_name("greenhouse.csv"), [one_plant(rng) for _ in range(200)])
    trial = [one_plant(rng, target) | {"set": target} for target in ("", "warmth") for _ in range(100)]
    write(arguments.path.with_name("greenhouse_trial.csv"), trial)


if __name__ == "__main__":
    main()
