"""Calling a public function with the options that were given, and printing what it returns."""

import argparse
import json
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from bene_ooc.model.errors import UnsavedWarning

_OUR_OWN = ("execute", "interrupts", "json")


def keywords(arguments: argparse.Namespace, *others: str) -> dict[str, Any]:
    """The options that the user set, without those that the command handles itself."""
    given = {key: value for key, value in vars(arguments).items() if value is not None and value is not False}
    return {key: value for key, value in given.items() if key not in (*_OUR_OWN, *others)}


def print_json(document: Mapping[str, object]) -> None:
    """On one line. An iterator is printed as a list, an item at a time."""
    print(end="{")
    for place, (key, value) in enumerate(document.items()):
        print(end=f"{', ' * (place > 0)}{json.dumps(key)}: ")
        if isinstance(value, Iterator):
            print(end="[")
            for number, item in enumerate(value):
                print(end=", " * (number > 0) + json.dumps(item))
        print(end="]" if isinstance(value, Iterator) else json.dumps(value))
    print("}", flush=True)


def print_answer(answer: Any, arguments: argparse.Namespace) -> None:
    if arguments.json:
        print_json(getattr(answer, "_document", answer.to_dict)())
    else:
        print(answer, flush=True)


def run_and_show(function: Callable[..., Any], arguments: argparse.Namespace) -> None:
    """For a function that makes a run. The answer is printed first, so a file that fails loses nothing."""
    from bene_ooc.runtime.progress import make_progress

    broken: list[OSError] = []

    def deliver(answer: Any) -> None:
        try:
            print_answer(answer, arguments)
        except OSError as error:  # the files are still to be saved
            broken.append(error)

    arguments.interrupts.progress = progress = make_progress(True)
    progress.deliver = deliver
    warnings.simplefilter("error", UnsavedWarning)
    try:
        function(**keywords(arguments), progress=progress)
    except UnsavedWarning as warning:
        raise warning.args[0] from None
    if broken:
        raise broken[0]


def call_and_show(
    function: Callable[..., Any], arguments: argparse.Namespace, *inputs: str, command: str = "network"
) -> None:
    """For a function that has no `out` of its own."""
    from bene_ooc.api.solving import save_all
    from bene_ooc.writers.files import check_target

    paths = [Path(path).expanduser() for path in arguments.out or ()]
    for path in paths:
        check_target(path, inputs, command)
    answer = function(**keywords(arguments, "out"))
    try:
        print_answer(answer, arguments)
    finally:
        save_all(answer, paths)
