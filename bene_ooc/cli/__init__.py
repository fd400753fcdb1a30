"""The command line. Each command's module parses, calls the API and prints; heavy imports wait until then."""

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

from bene_ooc.cli.interrupts import Interrupted, Interrupts
from bene_ooc.cli.parser import build_parser
from bene_ooc.model.errors import BeneError, BeneWarning, RefusedError, RunError


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    with warnings.catch_warnings(), Interrupts(words) as interrupts:
        warnings.simplefilter("default", BeneWarning)
        warnings.showwarning = _show_warning
        try:
            arguments = build_parser().parse_args(words)
            arguments.interrupts = interrupts
            return arguments.execute(arguments) or 0
        except Interrupted:
            return interrupts.report()
        except BeneError as error:
            refusal = str(error) if isinstance(error, RefusedError) else ""
            kept = isinstance(error, RunError | RefusedError) and interrupts.continuation(refusal)
            print(f"bene-ooc: error: {error}" + (f"\n{kept}" if kept else ""), file=sys.stderr)
            return error.exit_status
        except BrokenPipeError:
            return 1
        except OSError as error:
            print(f"bene-ooc: error: {error}; check the path, its permissions and its disk", file=sys.stderr)
            return 1


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"bene-ooc: warning: {message}", file=sys.stderr)


def entry_point() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # no step uses BLAS, and its threads are slow to start
    gc.set_threshold(150_000)  # importing numba makes many objects and no garbage
    codes: list[int] = []
    atexit.register(_leave, codes)  # first, so that it runs after the handlers of the libraries
    codes.append(main())
    sys.exit(codes[0])


def _leave(codes: list[int]) -> None:
    """Skip the interpreter's teardown, which is a tenth of a short run. After a failure, Python exits."""
    with suppress(OSError, AttributeError):  # a stream that is broken, or absent
        sys.stdout.flush()
        sys.stderr.flush()
        if codes:
            os._exit(codes[0])
