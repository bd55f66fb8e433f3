"""The process in which runs happen, so that a crash or a hang costs one run and no more."""

import contextlib
import os
import pickle
import queue
import random
import signal
import sys
import threading
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from vobench.harness.record import Record
from vobench.harness.referee import Halt
from vobench.harness.run_spec import RunSpec
from vobench.harness.runner import run
from vobench.inputs.catalogue import load_method, load_problem
from vobench.inputs.python_file import describe
from vobench.solver.status import Status

STARTED = "started"
INTERRUPT_AFTER = 1.0  # seconds past the time limit


def failed(spec: RunSpec, status: Status, message: str) -> Record:
    return Record(spec.problem.name, spec.label, spec.maxav or 0, status, message)


def serve() -> None:
    """Reads pickled specs, and answers each with STARTED and then its record."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # The user's code, compiled code included, must not touch those two streams.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    specs: queue.SimpleQueue[RunSpec] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, specs), daemon=True).start()

    def reply(message: object) -> None:
        replies.write(pickle.dumps(message))
        replies.flush()

    with contextlib.suppress(BrokenPipeError):
        while True:
            spec = specs.get()
            _load_libraries(spec)
            reply(STARTED)
            reply(_attempt(spec))


def _listen(requests: IO[bytes], specs: "queue.SimpleQueue[RunSpec]") -> None:
    """Ends the process when the parent goes, even in the middle of a run."""
    try:
        while True:
            specs.put(pickle.load(requests))
    finally:
        os._exit(0)


def _load_libraries(spec: RunSpec) -> None:
    """A slow first import is not the run's fault. An error here recurs in the run itself."""
    with contextlib.suppress(Exception):
        load_method(spec.method).load()
        load_problem(spec.problem)


def _attempt(spec: RunSpec) -> Record:
    # The same seed for each run, so that no result depends on what ran before it.
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002
    try:
        with _interrupted_after(spec.time_limit):
            return run(spec)
    except Halt as halt:
        return failed(spec, halt.status, halt.message)
    except BaseException as error:
        return failed(spec, Status.ERROR, describe(error, []))
    finally:
        sys.stderr.flush()


@contextlib.contextmanager
def _interrupted_after(limit: float | None) -> Iterator[None]:
    """Breaks into a run that has stopped making calls, which keeps its counts."""
    if limit is None or not hasattr(signal, "setitimer"):
        yield
        return

    def interrupt(_signal: int, frame: Any) -> None:
        where = f"{frame.f_code.co_name}(), line {frame.f_lineno}"
        raise Halt(
            Status.TIME_LIMIT, f"The run hung past its time limit of {limit:g} s, in {where}."
        )

    signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, min(limit + INTERRUPT_AFTER, 1e8))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
