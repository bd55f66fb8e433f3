"""Runs on a Dask cluster. Each spec carries its own files, so workers need no shared disk."""

import re
import threading
from collections.abc import Callable, Generator, Mapping
from itertools import islice

from vobench.bench.fingerprint import versions_of
from vobench.bench.pool import Worker
from vobench.bench.store import Stored
from vobench.bench.worker import failed
from vobench.errors import InputError
from vobench.harness.run_spec import RunSpec
from vobench.solver.status import Status

_IN_FLIGHT = 2000
_CONNECT_SECONDS = 10
_local = threading.local()


def _run_isolated(spec: RunSpec) -> Stored:
    """In a process of its own, so that a crash or a hang leaves the Dask worker standing."""
    if not hasattr(_local, "worker"):
        _local.worker = Worker()
    return _local.worker.run(spec)


def run_on_cluster(
    specs: Mapping[str, RunSpec], address: str, say: Callable[[str], None]
) -> Generator[tuple[str, Stored]]:
    from distributed import Client, KilledWorker, as_completed

    # Dask would answer an unknown scheme with a long wait and a traceback.
    if not re.fullmatch(r"((tcp|tls)://)?[^/\s]+:\d{1,5}", address):
        raise InputError(f"{address!r:.60} is no scheduler's address. Write it as tcp://HOST:8786.")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Start one with "
            "`dask scheduler`, and give its address as tcp://HOST:8786."
        ) from None
    with client:
        if not client.nthreads():
            say(f"The scheduler has no workers yet. Start some with: dask worker {address}")
        waiting, keys, running = iter(specs), {}, as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for key in islice(waiting, count):
                keys[future := client.submit(_run_isolated, specs[key], pure=False)] = key
                running.add(future)

        submit(_IN_FLIGHT)
        for future in running:
            spec = specs[key := keys.pop(future)]
            try:
                stored = future.result()
            except KilledWorker:
                record = failed(spec, Status.CRASHED, "Each Dask worker that took this run died.")
                stored = Stored(record, versions_of(spec), "unknown")
            except Exception as error:
                raise InputError(
                    f"The cluster failed: {error!r}. Check that the scheduler is up and that each "
                    "worker has vobench and its extras, then run the same command to go on."
                ) from None
            _refuse_other_versions(spec, stored)
            yield key, stored
            submit(1)


def _refuse_other_versions(spec: RunSpec, stored: Stored) -> None:
    """The result would be filed under versions that did not produce it."""
    for name, version in versions_of(spec).items():
        if stored.versions.get(name) != version:
            raise InputError(
                f"A worker has {name} {stored.versions.get(name)}, but here it is {version}. "
                "Install the same versions on the workers."
            )
