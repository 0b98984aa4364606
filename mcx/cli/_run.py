"""Run a Python script or module with numpy.random patched, so that it draws the same numbers sooner."""

import argparse
import builtins
import importlib.machinery
import importlib.util
import os
import pkgutil
import runpy
import signal
import sys
from types import ModuleType, TracebackType
from typing import Any, NoReturn

import mcx


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [-h] (script.py | -m module) [argument ...]"
    parser.add_argument("-m", dest="module", nargs=argparse.REMAINDER, help="a module, and its arguments")
    parser.add_argument("script", nargs=argparse.REMAINDER, help="a script, and its arguments")
    parser.set_defaults(refuse=parser.error)


def run(options: argparse.Namespace) -> NoReturn:
    """Run the program, and exit as it does. The process is the program's, which may have closed standard output."""
    is_module = options.module is not None
    arguments = [*(options.module or ()), *options.script]
    if not arguments:
        options.refuse("give a script, or -m and a module")
    if not (is_module or os.path.exists(arguments[0])):
        options.refuse(f"there is no file {arguments[0]!r}")
    if "numpy" in sys.modules:
        mcx.patch()
    else:
        sys.meta_path.insert(0, _PatchOnImport())
    sys.argv = arguments
    try:
        _run_as_main(arguments[0], is_module)
    except (Exception, KeyboardInterrupt) as error:
        error.__traceback__ = _without_our_frames(error.__traceback__)
        sys.excepthook(type(error), error, error.__traceback__)
        sys.exit(128 + signal.SIGINT if isinstance(error, KeyboardInterrupt) else 1)
    sys.exit()


def _run_as_main(target: str, is_module: bool) -> None:
    """Run it as Python's own command line would.

    Its module stays `__main__` afterwards, which `runpy`'s public functions do not allow: threads, process pools and
    exit handlers may outlive the last line, and still pickle its functions.
    """
    main = sys.modules["__main__"] = ModuleType("__main__")
    vars(main)["__builtins__"] = builtins
    if is_module:
        runpy._run_module_as_main(target)  # type: ignore[attr-defined]
        return
    path = os.path.abspath(target)
    is_archive = pkgutil.get_importer(path) is not None  # a directory or a zip file, with a __main__.py
    if not sys.flags.safe_path:
        del sys.path[0]  # the current directory, which `python -m` put there
    if is_archive:
        sys.path.insert(0, path)
        runpy._run_module_as_main("__main__", alter_argv=False)  # type: ignore[attr-defined]
        return
    if not sys.flags.safe_path:
        sys.path.insert(0, os.path.dirname(os.path.realpath(path)))
    loader = importlib.machinery.SourceFileLoader("__main__", path)
    vars(main).update(__file__=path, __cached__=None, __loader__=loader)
    exec(compile(loader.get_data(path), path, "exec", dont_inherit=True), vars(main))


def _without_our_frames(traceback: TracebackType | None) -> TracebackType | None:
    while traceback is not None and traceback.tb_frame.f_globals is globals():
        traceback = traceback.tb_next
    return traceback


class _PatchOnImport:
    """A finder that patches once the program has imported NumPy, or a part of mcx that does.

    To patch sooner would load NumPy before the program could set such variables as OMP_NUM_THREADS for it.
    """

    _is_searching = False

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if self._is_searching or not (name == "numpy" or name.startswith("mcx.")):
            return None
        self._is_searching = True  # so that the other finders answer
        try:
            spec: Any = importlib.util.find_spec(name)
        finally:
            self._is_searching = False
        if spec is not None and spec.loader is not None:
            self._patch_after(spec.loader)
        return spec

    def _patch_after(self, loader: Any) -> None:
        def exec_module(module: ModuleType) -> None:
            del loader.exec_module
            is_outermost = self in sys.meta_path
            if is_outermost:
                sys.meta_path.remove(self)
            loader.exec_module(module)
            if is_outermost:
                mcx.patch()

        loader.exec_module = exec_module
