"""The package's messages name flags. Whoever runs a config must be told its keys."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from bene_ooc.experiments import schema
from bene_ooc.model.errors import BeneError, BeneWarning, InputError
from bene_ooc.readers.options import BINNINGS, MISSING_RULES
from bene_ooc.scores.names import SCORES

_USUAL = {key: f"{section}.{key}" for section, keys in reversed(schema.SECTIONS.items()) for key in keys}
_WORDS = "|".join(sorted([*SCORES, *MISSING_RULES, *BINNINGS, "order", "graph"], key=len, reverse=True))
_QUOTED = r"""'[^'\n]*'|"[^"\n]*\""""
# Text in quotes is the user's own, and a command in backticks is to be typed as it stands.
_FLAG = re.compile(
    rf"(?<!\w)(?:{_QUOTED}|`[^`]*`)"
    rf"|(?<![\w/-])--(?P<key>[a-z][a-z-]*)"
    rf"(?: (?P<value>{_QUOTED}|(?:[0-9]+(?:[KMGT]iB)?|{_WORDS})(?![\w-])))?"
)


def with_keys(message: object, keys: Mapping[str, str]) -> str:
    """`keys` says where the user set each option, which may be a flag after all."""

    def as_key(match: re.Match[str]) -> str:
        option, value = (match["key"] or "").replace("-", "_"), match["value"]
        key = keys.get(option) or _USUAL.get(option)
        if key is None or key.startswith("--"):
            return match[0]
        if value:
            return f"{key} = {value}" if value.isdigit() or value[0] in "'\"" else f'{key} = "{value}"'
        return f"{key} = true" if schema.SECTIONS["learn"].get(option) is schema.FLAG else key

    return _FLAG.sub(as_key, str(message))


@contextmanager
def errors_about(subject: object, keys: Mapping[str, str] | None = None) -> Iterator[None]:
    """Bad input then names its subject, once."""
    try:
        yield
    except InputError as error:
        message = str(error) if keys is None else with_keys(error, keys)
        raise InputError(message if message.startswith(str(subject)) else f"{subject}: {message}") from error


@contextmanager
def naming_keys(keys: Mapping[str, str]) -> Iterator[None]:
    """For all errors and warnings."""
    show = warnings.showwarning

    def show_with_keys(message: Any, *others: Any, **named: Any) -> None:
        show(
            BeneWarning(with_keys(message, keys)) if type(message) is BeneWarning else message,
            *others,
            **named,
        )

    warnings.showwarning = show_with_keys
    try:
        yield
    except BeneError as error:
        if len(error.args) == 1:
            error.args = (with_keys(error, keys),)
        raise
    finally:
        warnings.showwarning = show
