"""Notes what the user's code opens, lists, looks for and imports, at the moment that it does.

Python's audit events cover most of it. The rest, such as os.stat, is wrapped.
"""

import contextlib
import functools
import linecache
import os
import re
import shlex
import sys
import threading
from collections.abc import Callable, Container, Iterator
from pathlib import Path
from types import FrameType
from typing import Any
from urllib.parse import unquote, urlsplit

from vobench.bench.reads import INSTALLED, Kind, state_of
from vobench.inputs import imports
from vobench.inputs.libraries import CORE, is_given, is_library

_NOT_FILES = ("/proc/", "/sys/")
_FILE_NAME = re.compile(r"(?!-)[^\n=;]*\.[A-Za-z]\w{0,7}")  # among the words of a command
# These look at a path for their own ends, and tell the run nothing about it.
_BYSTANDERS = {"realpath", "resolve", "mkdir", "makedirs", "_fill_cache", "rmtree"}
_SHOW_SOURCE = ("warnings", "_py_warnings", "traceback", "inspect")
_BYSTANDER_MODULES = (*_SHOW_SOURCE, "importlib.metadata", "tempfile", "logging")
_HARNESS = ("vobench.bench", "vobench.harness", "vobench.inputs")

_watcher: "Watcher | None" = None
_busy = threading.local()


class Watcher:
    def __init__(self, own_files: list[str], tell: Callable[[str, str | None], None]) -> None:
        self._tell = tell
        self._search_path, self._cwd = list(sys.path), Path.cwd()
        self._own = own_files  # their text is in the fingerprint
        self._seen: set[str] = set()
        self._entries: dict[str, str | None] = {}
        self._made: set[str] = set()  # by the run itself, so no input to it
        self._written: set[str] = set()
        self._variables_set: set[str] = set()
        self.removed_files = False
        self.used_foreign_code = False  # a third-party library, or compiled code of the user's

    @property
    def changed_environment(self) -> bool:
        return bool(self._variables_set)

    @property
    def changed_files(self) -> bool:
        return bool(self._written or self._made or self.removed_files)

    def note(self, kind: Kind, target: str = "") -> None:
        if (read := f"{kind}:{target}") not in self._seen:
            self._seen.add(read)
            state = None if kind is Kind.LIBRARY else state_of(read, self._search_path)
            self.used_foreign_code |= state == INSTALLED
            self._tell(read, state)

    def _note_entry(self, path: str) -> None:
        """A run that waits for a file to come or go depends on how it found it last."""
        read = f"{Kind.ENTRY}:{path}"
        if path not in self._written and self._entries.get(read, "") != (state := state_of(read)):
            self._entries[read] = state
            self._tell(read, state)

    def note_path(self, kind: Kind, path: Any) -> None:
        if (found := self._absolute(path)) is None or found in self._own or is_library(found):
            return
        if self._made.isdisjoint([found, *map(str, Path(found).parents)] if self._made else ()):
            if not Path(os.fsdecode(path)).is_absolute():
                self.asked_cwd()
            if kind is Kind.ENTRY:
                self._note_entry(found)
            else:
                self.note(kind, found)

    def opened(self, path: Any, _mode: Any, flags: int) -> None:
        found = self._absolute(path)
        if found is not None and flags & (os.O_WRONLY | os.O_RDWR):
            self._written.add(found)
            if flags & (os.O_TRUNC | os.O_EXCL):
                self._made.add(found)
        if not flags & os.O_WRONLY:
            self.note_path(Kind.FILE, path)

    def made_folder(self, path: Any, *_: Any) -> None:
        if (found := self._absolute(path)) is not None and not Path(found).exists():
            self._made.add(found)

    def removed(self, *_: Any) -> None:
        self.removed_files = True

    def entered(self, path: Any) -> None:
        self.note_path(Kind.ENTRY, path)

    def looked_up(self, path: Any, *_: Any) -> None:
        """A library that asks after a file is about to read it, perhaps in compiled code."""
        self.note_path(Kind.ENTRY, path)
        if _is_within_a_library(sys._getframe()):
            self.handed_on(path)

    def connected(self, database: Any) -> None:
        """SQLite takes a URI too, and may keep the latest changes in a second file."""
        name = os.fsdecode(database)
        name = unquote(urlsplit(name).path) if name.startswith("file:") else name
        self.note_path(Kind.FILE, name)
        self.note_path(Kind.FILE, f"{name}-wal")

    def followed(self, path: Any) -> None:
        self.note_path(Kind.LINK, path)

    def asked_cwd(self) -> None:
        if Path.cwd() == self._cwd:
            self.note(Kind.CWD)

    def handed_on(self, path: Any, may_be_missing: bool = False) -> None:
        """To compiled code, whose own opening of it cannot be seen."""
        with contextlib.suppress(OSError):
            found = self._absolute(path)
            if found and (Path(found).is_file() or (may_be_missing and not Path(found).exists())):
                self.note_path(Kind.FILE, path)

    def encoded(self, path: Any) -> None:
        """As h5py does with a file's name. Python itself encodes much that is no file."""
        self.handed_on(path, _is_within_a_library(sys._getframe()))

    def loaded(self, path: Any) -> None:
        self.used_foreign_code = True
        self.handed_on(path)

    def started(self, program: Any, words: Any, folder: Any = None, *_: Any) -> None:
        """Another program's reading cannot be seen, but its command line may name files."""
        words = [words] if isinstance(words, str | bytes | os.PathLike) else list(words or ())
        for word in map(os.fsdecode, filter(None, [program, *words])):
            with contextlib.suppress(ValueError):
                for name in {word, *shlex.split(word)}:
                    is_file_name = bool(_FILE_NAME.fullmatch(name))
                    self.handed_on(Path(os.fsdecode(folder or ""), name), is_file_name)

    def asked_variable(self, name: str) -> None:
        if name not in self._variables_set:
            self.note(Kind.VARIABLE, name)

    def set_variable(self, name: Any, *_: Any) -> None:
        self._variables_set.add(os.fsdecode(name))

    def imported(self, name: str, folders: list[str]) -> None:
        top, _, _ = name.partition(".")
        if name == "vobench":
            self.note(Kind.LIBRARY, name)
        if top in CORE:
            return
        for folder in folders:
            self.handed_on(folder)  # it may be a zip file
            self.note_path(Kind.MODULE, Path(folder, name.rpartition(".")[2]))
        if name == top and not is_given(name):
            self.note(Kind.IMPORT, name)

    def _absolute(self, path: Any) -> str | None:
        if not isinstance(path, str | bytes | os.PathLike):
            return None
        found = os.path.abspath(os.fsdecode(path))  # noqa: PTH100
        if ".." in Path(os.fsdecode(path)).parts:  # which may follow a link
            found = os.path.realpath(os.fsdecode(path))
        return None if found.startswith(_NOT_FILES) else found


def _is_for_the_user(frame: FrameType | None, bystanders: Container[str]) -> bool:
    """Not so for the harness's own doings, nor for a library's as it is being imported."""
    while frame is not None:
        if imports.scope_of(frame) is not None:
            return True
        name, module = frame.f_code.co_name, str(frame.f_globals.get("__name__"))
        if name == "<module>" and is_library(frame.f_code.co_filename):
            return False
        if name in bystanders or module.startswith(_BYSTANDER_MODULES):
            return False
        if module == imports.__name__:
            return name in ("get_code", "exec_module")
        if module.startswith(_HARNESS):
            return False
        frame = frame.f_back
    return True  # a thread that the user's code started


def _is_within_a_library(frame: FrameType | None) -> bool:
    """Whether the user's code came here through an installed library, other than by an import."""
    while frame is not None and imports.scope_of(frame) is None:
        top = str(frame.f_globals.get("__name__")).partition(".")[0]
        if top.endswith(("importlib", "importlib_external")):
            return False
        if top != "vobench" and top not in sys.stdlib_module_names:
            return True
        frame = frame.f_back
    return False


def _report(method: Callable[..., None], *arguments: Any, checked: bool = True) -> None:
    if _watcher is None or getattr(_busy, "now", False):
        return
    _busy.now = True
    try:
        resolves = method in (Watcher.asked_cwd, Watcher.followed)
        if not checked or _is_for_the_user(sys._getframe(2), () if resolves else _BYSTANDERS):
            method(_watcher, *arguments)
    except (OSError, ValueError, TypeError):
        pass  # a bad argument, of which the call itself will complain
    finally:
        _busy.now = False


def _of_path(kind: Kind) -> Callable[..., None]:
    return lambda watcher, path=None, *_: watcher.note_path(kind, "." if path is None else path)


_EVENTS: dict[str, Callable[..., None]] = {
    "open": Watcher.opened,
    "os.listdir": _of_path(Kind.LISTING),
    "os.scandir": _of_path(Kind.LISTING),
    "os.chdir": Watcher.entered,
    "os.remove": Watcher.removed,
    "os.rename": Watcher.removed,
    "os.putenv": Watcher.set_variable,
    "os.unsetenv": Watcher.set_variable,
    "os.system": lambda watcher, command: watcher.started(None, command),
    "subprocess.Popen": Watcher.started,
    "ctypes.dlopen": Watcher.loaded,
    "sqlite3.connect": Watcher.connected,
}
_WRAPPED: dict[str, Callable[..., None]] = {
    "stat": Watcher.looked_up,
    "lstat": _of_path(Kind.ENTRY),
    "access": Watcher.looked_up,
    "readlink": Watcher.followed,
    "getcwd": Watcher.asked_cwd,
    "fsencode": Watcher.encoded,
}


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event in _EVENTS:
        _report(_EVENTS[event], *arguments)
    elif event == "import" and arguments[1] is not None:  # of a compiled module
        _report(Watcher.loaded, arguments[1], checked=False)
    elif event == "os.mkdir":
        _report(Watcher.made_folder, *arguments, checked=False)


def _wrapped(function: Callable[..., Any], method: Callable[..., None]) -> Callable[..., Any]:
    @functools.wraps(function)
    def call(*arguments: Any, **more: Any) -> Any:
        if more.get("dir_fd") is None:
            _report(method, *arguments)
        return function(*arguments, **more)

    for able in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
        if function in able:
            able.add(call)
    return call


def install() -> None:
    """For good, so only in a worker, and before any library takes its own copy of os.stat."""
    imports.install()
    sys.addaudithook(_on_event)
    for name, method in _WRAPPED.items():
        setattr(os, name, _wrapped(getattr(os, name), method))
    environ: Any = type(os.environ)
    environ.__getitem__ = _wrapped(environ.__getitem__, lambda w, _, key: w.asked_variable(key))
    imports.observers.append(lambda *found: _report(Watcher.imported, *found, checked=False))


@contextlib.contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    global _watcher
    linecache.clearcache()  # or it would answer from an earlier run's reading
    _watcher = watcher
    try:
        yield
    finally:
        _watcher = None
