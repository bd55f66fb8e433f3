"""A results folder: `runs.jsonl` only ever gains lines, and `grid.json` says which are current."""

import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from vobench.errors import InputError
from vobench.harness.record import Ending, Gain, Record
from vobench.inputs.files import decoded, strict_json, write_atomically
from vobench.solver.status import Status

STORE_VERSION = 1
RUNS, GRID = "runs.jsonl", "grid.json"
_SYNC_SECONDS = 1.0  # a write survives kill -9 at once; only a power cut needs the sync


@dataclass(frozen=True)
class Planned:
    """One run of the grid, under the names that the config gives it."""

    key: str
    problem: str
    method: str
    maxav: int
    start: int  # 0 is the problem's own
    reference: float | None = None
    subset: str | None = None
    solver: str | None = None  # the method's real name, whatever its label
    perturb: str | None = None

    def __post_init__(self) -> None:
        _expect(str, self.key, self.problem, self.method)
        _expect(int, self.maxav, self.start)
        _expect(int | float | None, self.reference)
        if self.maxav not in (1, 2, 3):
            raise ValueError(self.maxav)


@dataclass(frozen=True)
class Plan:
    description: str
    baseline: list[str]
    runs: list[Planned]
    skipped: list[dict[str, Any]]
    accuracy: float | None = None


@dataclass(frozen=True)
class Stored:
    record: Record
    versions: dict[str, str]
    machine: str


@dataclass
class Contents:
    runs: dict[str, Stored] = field(default_factory=dict)  # by key; the latest wins
    damaged: int = 0


def read_plan(folder: Path) -> Plan:
    path = folder / GRID
    if not path.is_file():
        raise InputError(f"{folder} holds no benchmark. Make one: vobench bench CONFIG --out DIR")
    try:
        data = _versioned(decoded(path.read_bytes()), path)
        runs = [Planned(**run) for run in data["runs"]]
        return Plan(data["description"], data["baseline"], runs, data["skipped"])
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged. Delete it, and run `vobench bench` again.") from None


def read_runs(folder: Path) -> Contents:
    path, contents = folder / RUNS, Contents()
    for line in decoded(path.read_bytes()).split("\n") if path.exists() else []:
        try:
            if line.strip():
                data = _versioned(line, path)
                stored = Stored(_record(data["result"]), data["versions"], data["machine"])
                contents.runs[data["key"]] = stored
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, RecursionError):
            contents.damaged += 1
    return contents


def _versioned(text: str, path: Path) -> Any:
    data = json.loads(text)
    if data["format_version"] > STORE_VERSION:
        raise InputError(
            f"{path} has format version {data['format_version']}, and this release reads up to "
            f"{STORE_VERSION}. Upgrade vobench."
        )
    return data


def _record(fields: dict[str, Any]) -> Record:
    fields["status"], fields["ending"] = Status(fields["status"]), Ending(fields["ending"])
    fields["gains"] = [Gain(*gain) for gain in fields["gains"]]
    record = Record(**fields)
    _expect(int, record.nfev, record.njev, record.nhev, record.n or 0)
    _expect(int | float | None, record.f_start, record.minimum)
    _expect(int | float, record.seconds, *(number for gain in record.gains for number in gain))
    return record


def _expect(kind: Any, *values: object) -> None:
    """An edited file should fail here, as damaged, and not later in the arithmetic."""
    if not all(isinstance(value, kind) for value in values):
        raise TypeError(kind)


class Writer:
    def __init__(self, folder: Path, file: BinaryIO) -> None:
        self._folder, self._file, self._synced = folder, file, time.monotonic()

    def set_plan(self, plan: Plan) -> None:
        data = {"format_version": STORE_VERSION, **vars(plan), "runs": list(map(vars, plan.runs))}
        write_atomically(self._folder / GRID, strict_json(data))

    def add(self, key: str, settings: dict[str, Any], stored: Stored) -> None:
        result = {name: value for name, value in vars(stored.record).items() if name != "history"}
        data = {"format_version": STORE_VERSION, "key": key, "settings": settings}
        data |= {"versions": stored.versions, "machine": stored.machine, "result": result}
        unwritten, whole = f"{strict_json(data)}\n".encode(), self._file.tell()
        try:
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise InputError(
                f"Cannot write {self._folder / RUNS}: {error.strerror}. The finished runs are "
                "safe. Free some space on the disk, and run the same command to go on."
            ) from None
        finally:
            if unwritten:
                self._file.truncate(whole)


@contextmanager
def writing(folder: Path, say: Callable[[str], None]) -> Iterator[Writer]:
    """Waits for any other command that is writing here. The lock dies with its process."""
    path = folder / RUNS
    for name in (GRID, "runs.csv", "report.html"):
        if (folder / name).exists() and not path.exists():
            raise InputError(f"{folder / name} would be overwritten. Choose another --out folder.")
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say(f"Another command is using {folder}. Waiting for it to finish.")
        lock.acquire()
    try:
        _make_appendable(path)
        with path.open("ab", buffering=0) as file:
            yield Writer(folder, file)
            os.fsync(file.fileno())
    finally:
        lock.release()


def _make_appendable(path: Path) -> None:
    """Undo an editor's change of encoding, and drop a last line that a kill cut short."""
    raw = path.read_bytes() if path.exists() else b""
    whole, newline, last = decoded(raw).rpartition("\n")
    try:
        json.loads(last)
        clean = f"{whole}{newline}{last}\n".encode()
    except (ValueError, RecursionError):
        clean = f"{whole}{newline}".encode()
    if clean != raw:
        write_atomically(path, clean)
