"""A user's Python file, carried as text so that a worker can run it without the disk."""

import ast
import contextlib
import hashlib
import importlib.abc
import importlib.util
import sys
import traceback
from dataclasses import dataclass
from functools import lru_cache
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from vobench.errors import InputError
from vobench.inputs.files import read_text

MAX_BYTES = 5_000_000


@dataclass(frozen=True)
class PythonFile:
    path: str
    text: str
    # The name and text of each file beside it that it imports.
    helpers: tuple[tuple[str, str], ...] = ()
    libraries: tuple[str, ...] = ()  # the other top-level modules that these import

    @classmethod
    def read(cls, path: Path) -> "PythonFile":
        text = read_text(path, MAX_BYTES)
        helpers: dict[str, str] = {}
        pending, imported = [(path, text)], set()
        while pending:
            for name in _imported_names(*pending.pop()):
                imported.add(name.partition(".")[0])
                beside = path.with_name(f"{name}.py")
                if name not in helpers and beside != path and beside.is_file():
                    helpers[name] = read_text(beside, MAX_BYTES)
                    pending.append((beside, helpers[name]))
        libraries = tuple(sorted(imported - helpers.keys() - sys.stdlib_module_names))
        return cls(str(path.resolve()), text, tuple(sorted(helpers.items())), libraries)

    def digest(self) -> str:
        return hashlib.sha256(repr((self.text, self.helpers)).encode()).hexdigest()

    def execute(self) -> dict[str, Any]:
        module = ModuleType(f"vobench_file_{self.digest()[:12]}")
        module.__file__ = self.path
        sys.modules[module.__name__] = module  # dataclasses and pickle look a module up by name
        finder, folder = _Helpers(self), str(Path(self.path).parent)
        new_helpers = [name for name, _ in self.helpers if name not in sys.modules]
        sys.meta_path.insert(0, finder)
        if folder not in sys.path:
            sys.path.append(folder)
        try:
            with contextlib.redirect_stdout(sys.stderr):
                exec(_compiled(self.text, self.path), module.__dict__)
        except (Exception, SystemExit) as error:
            raise InputError(describe(error, [self])) from None
        finally:
            sys.meta_path.remove(finder)
            # Another folder may have a different helper of the same name.
            for name in new_helpers:
                sys.modules.pop(name, None)
        return module.__dict__

    def helper_path(self, name: str) -> str:
        return str(Path(self.path).with_name(f"{name}.py"))


def describe(error: BaseException, files: list[PythonFile]) -> str:
    """The error, with the last line of the user's own code that it passed through."""
    paths = {file.path for file in files}
    paths |= {file.helper_path(name) for file in files for name, _ in file.helpers}
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if frame.f_code.co_filename in paths and not isinstance(error, InputError):
            return f"{frame.f_code.co_filename}, line {line}: {text}"
    return text


@lru_cache(maxsize=256)
def _compiled(text: str, path: str) -> CodeType:
    return compile(text, path, "exec", dont_inherit=True)


def _imported_names(path: Path, text: str) -> set[str]:
    try:
        tree = ast.parse(text, str(path))
        compile(tree, str(path), "exec")
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: SyntaxError: {error.msg}") from None
    except (RecursionError, MemoryError):
        raise InputError(f"{path} is nested too deeply for Python. Simplify it.") from None
    names: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            names.add(node.module)
    return names


class _Helpers(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self, file: PythonFile) -> None:
        self._file, self._texts = file, dict(file.helpers)

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        return importlib.util.spec_from_loader(fullname, self) if fullname in self._texts else None

    def exec_module(self, module: ModuleType) -> None:
        module.__file__ = self._file.helper_path(module.__name__)
        exec(_compiled(self._texts[module.__name__], module.__file__), module.__dict__)
