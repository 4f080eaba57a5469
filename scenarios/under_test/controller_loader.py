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

from ...grid.errors import InputError, unknown
from .controllers import View, as_controller

_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib"))
_loading, _own_modules = threading.Lock(), set[str]()


class LoadedController:
    """`FILE.py:NAME` or `MODULE:NAME`. Its failures name their line. `files` are the user's own that it imports.

    A worker that lives long therefore runs today's code, and no state of a module is carried from run to run.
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
            self._file, found = source if source.endswith(".py") else module.__file__ or source, vars(module)
            if self.__name__ not in found:
                raise InputError(unknown("controller", self.__name__, (key for key in found if callable(found[key]))))
            self._controller = as_controller(found[self.__name__])
        except Exception as error:
            raise self._failure(error) from None

    def __call__(self, view: View) -> None:
        try:
            self._controller(view)
        except (Exception, SystemExit) as error:
            raise self._failure(error) from None

    def _failure(self, error: BaseException) -> InputError:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame.lineno for frame in frames if Path(frame.filename).name == Path(self._file).name]
        line = own[-1] if own else error.lineno if isinstance(error, SyntaxError) else None
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return InputError(cause, self._file, line)


def _load_afresh(source: str) -> tuple[ModuleType, list[str]]:
    with _loading:
        while _own_modules:
            sys.modules.pop(_own_modules.pop(), None)
        importlib.invalidate_caches()
        before = set(sys.modules)
        try:
            module = _import_file(Path(source)) if source.endswith(".py") else importlib.import_module(source)
        finally:
            files = {name: getattr(sys.modules.get(name), "__file__", None) for name in set(sys.modules) - before}
            own = {name: file for name, file in files.items() if file and _is_the_users(name, file)}
            _own_modules.update(own)
    return module, sorted({*own.values(), *filter(None, [module.__file__])})


def _is_the_users(name: str, file: str) -> bool:
    installed = file.startswith(_LIBRARIES) or "-packages" in file or name.partition(".")[0] == "gridloop"
    return file.endswith(".py") and not installed


def _import_file(path: Path) -> ModuleType:
    """It finds the modules beside it, as a script does."""
    spec = importlib.util.spec_from_file_location(f"_gridloop_controller_{path.stem}", path.absolute())
    assert spec is not None
    assert spec.loader is not None
    folder = str(path.parent.absolute())
    sys.path[:] = [folder, *(each for each in sys.path if each != folder)]
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
