"""Runs `gridloop`, `pytest` and `python` in a process forked from one that has already loaded gridloop."""

import os
import runpy
import signal
import sys

from manual.pages import ROOT

from support import warm


def run(words, folder, outputs):
    """Run a command line in a folder. `outputs` are the files for its standard output and its standard error."""
    program, *arguments = words
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with SIGINT ignored
    for name in [name for name in os.environ if name.startswith("PYTEST_")]:
        del os.environ[name]
    if program == "gridloop":
        return warm.run(arguments, folder, outputs)
    os.chdir(folder)
    for number, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY), number)
    sys.argv = words if program == "pytest" else arguments
    if program == "pytest":
        # hypothesis parses every module of an editable install, unless it finds that done.
        os.environ["HYPOTHESIS_STORAGE_DIRECTORY"] = str(ROOT / ".hypothesis")
        return runpy.run_module("pytest", run_name="__main__")
    sys.path.insert(0, str(folder))
    return runpy.run_path(arguments[0], run_name="__main__")
