"""Local worker processes, each watched by a thread that replaces it when it dies or hangs.

A stock process pool fails every pending task when one process dies, and cannot kill just one.
"""

import contextlib
import os
import pickle
import platform
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Generator, Mapping

from vobench import __version__
from vobench.bench.fingerprint import versions_of
from vobench.bench.store import Stored
from vobench.bench.worker import INTERRUPT_AFTER, failed
from vobench.harness.record import Record
from vobench.harness.run_spec import RunSpec
from vobench.solver.status import Status

_SERVE = "import sys; sys.path[:] = sys.argv[1:]; import vobench.bench.worker as w; w.serve()"
# One thread each: jobs then scale, and rounding does not depend on the number of cores.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_LOADING_SECONDS = 120.0
_KILL_AFTER = INTERRUPT_AFTER + 2.0  # seconds past the time limit


class Worker:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._hung = False

    def run(self, spec: RunSpec) -> Stored:
        machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
        return Stored(self._record(spec), versions_of(spec) | {"vobench": __version__}, machine)

    def kill(self) -> None:
        if (process := self._process) is not None and process.returncode is None:
            with contextlib.suppress(OSError):
                if hasattr(os, "killpg"):
                    os.killpg(process.pid, signal.SIGKILL)
                process.kill()

    def close(self) -> int:
        """The process's exit status."""
        self.kill()
        process, self._process = self._process, None
        if process is None:
            return 0
        with contextlib.suppress(OSError), process:
            pass
        return process.wait()

    def _record(self, spec: RunSpec) -> Record:
        if self._process is not None and self._process.poll() is not None:
            self.close()
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _SERVE, *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD | {"PYTHONHASHSEED": "0"},
                start_new_session=True,  # Ctrl-C is for the parent, and must not look like a crash
            )
        assert self._process.stdin is not None
        self._hung, limit = False, spec.time_limit or 1e6
        try:
            self._process.stdin.write(pickle.dumps(spec))
            self._process.stdin.flush()
            self._reply(limit + _LOADING_SECONDS)
            record = self._reply(limit + _KILL_AFTER)
        except (OSError, EOFError, pickle.UnpicklingError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            code = self.close()
            if self._hung:
                cause = f"The run hung past its time limit of {limit:g} s, and was killed."
                return failed(spec, Status.TIME_LIMIT, cause)
            cause = (
                f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
            )
            return failed(spec, Status.CRASHED, f"The run's process died with {cause}.")
        if self._hung:
            self.close()
        return record

    def _reply(self, seconds: float) -> Record:
        assert self._process is not None
        assert self._process.stdout is not None
        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), self._give_up)
        timer.daemon = True
        timer.start()
        try:
            return pickle.load(self._process.stdout)
        finally:
            timer.cancel()

    def _give_up(self) -> None:
        self._hung = True
        self.kill()


def run_locally(specs: Mapping[str, RunSpec], jobs: int) -> Generator[tuple[str, Stored]]:
    """Each key with its result, as the runs finish."""
    pending = list(specs)[::-1]
    finished: queue.SimpleQueue[tuple[str, Stored] | Exception] = queue.SimpleQueue()

    def work(worker: Worker) -> None:
        try:
            while True:
                with taking:
                    if not pending:
                        return
                    key = pending.pop()
                finished.put((key, worker.run(specs[key])))
        except Exception as error:
            finished.put(error)
        finally:
            worker.close()

    taking = threading.Lock()
    workers = [Worker() for _ in range(min(jobs, len(specs)))]
    for worker in workers:
        threading.Thread(target=work, args=(worker,), daemon=True).start()
    try:
        for _ in specs:
            if isinstance(result := finished.get(), Exception):
                raise result
            yield result
    finally:
        with taking:
            pending.clear()
        for worker in workers:
            worker.kill()
