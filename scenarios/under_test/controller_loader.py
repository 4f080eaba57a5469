"""Loading a controller by its name, with the user's own modules read anew each time."""

from __future__ import annotations

import importlib
import importlib.util
import sys
import sysconfig
import threading
import traceback
from pathlib import Path
from types import ModuleType

from ...grid.errors import InputError, unknown_name_message
from .controllers import View, as_controller

_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib"))
_loading = threading.Lock()
# The user's modules that the last load imported, which the next load imports again.
_user_modules: set[str] = set()


class LoadedController:
    """A controller that is loaded by its name, `FILE.py:NAME` or `MODULE:NAME`.

    Its failures name their line. `files` are the user's own that it imports. They are read anew at entry load, so a
    worker that lives long runs today's code, and no state of a module is carried from run to run.
    """

    def __init__(self, name: str) -> None:
        source, _, self.__name__ = name.rpartition(":")
        if not source or not self.__name__.isidentifier():
            raise InputError(f"a controller is given as FILE.py:NAME or MODULE:NAME, not {name[:100]!r}")
        if source.endswith(".py") and not Path(source).is_file():
            raise InputError("no such file", source)
        self._file = source
        try:
            module, self.files = _load_afresh(source)
            if not source.endswith(".py") and module.__file__:
                self._file = module.__file__
            members = vars(module)
            if self.__name__ not in members:
                callables = (key for key, member in members.items() if callable(member))
                raise InputError(unknown_name_message("controller", self.__name__, callables))
            self._controller = as_controller(members[self.__name__])
        except Exception as error:
            raise self._failure(error) from None

    def __call__(self, view: View) -> None:
        try:
            self._controller(view)
        except (Exception, SystemExit) as error:
            raise self._failure(error) from None

    def _failure(self, error: BaseException) -> InputError:
        """Return an error that names the last line of the controller's file that was running."""
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if Path(frame.filename).name == Path(self._file).name]
        line = None
        if lines:
            line = lines[-1]
        elif isinstance(error, SyntaxError):
            line = error.lineno
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return InputError(cause, self._file, line)


def _load_afresh(source: str) -> tuple[ModuleType, list[str]]:
    """Import a file or a module anew, and return it with the user's files that were read for it."""
    with _loading:
        while _user_modules:
            sys.modules.pop(_user_modules.pop(), None)
        importlib.invalidate_caches()
        before = set(sys.modules)
        try:
            module = _import_file(Path(source)) if source.endswith(".py") else importlib.import_module(source)
        finally:
            files = {name: getattr(sys.modules.get(name), "__file__", None) for name in set(sys.modules) - before}
            user_files = {name: file for name, file in files.items() if file and _is_the_users(name, file)}
            _user_modules.update(user_files)
    paths = set(user_files.values())
    if module.__file__:
        paths.add(module.__file__)
    return module, sorted(paths)


def _is_the_users(name: str, file: str) -> bool:
    installed = file.startswith(_LIBRARY_FOLDERS) or "-packages" in file or name.partition(".")[0] == "gridloop"
    return file.endswith(".py") and not installed


def _import_file(path: Path) -> ModuleType:
    """Import a file so that it finds the modules beside it, as a script does."""
    spec = importlib.util.spec_from_file_location(f"_gridloop_controller_{path.stem}", path.absolute())
    assert spec is not None
    assert spec.loader is not None
    folder = str(path.parent.absolute())
    sys.path[:] = [folder, *(entry for entry in sys.path if entry != folder)]
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
