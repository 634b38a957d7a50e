"""Where a command's figure and table go."""

import errno
import os
from pathlib import Path

from epimesa.support.errors import EpimesaError

_FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


def output_paths(out: Path, name: str) -> tuple[Path, Path]:
    """Of the figure and of the table."""
    suffix = "" if out.is_dir() else out.suffix.lower()
    if suffix in _FIGURE_SUFFIXES:
        return out, out.with_suffix(".csv")
    if suffix == ".csv":
        return out.with_suffix(".png"), out
    return out / f"{name}.png", out / f"{name}.csv"


def check_writable(path: Path, settings: dict[str, str]) -> None:
    """Before the runs, so that none is lost."""
    folder = next(each for each in path.absolute().parents if each.exists())
    if not folder.is_dir():
        raise EpimesaError(f"{folder} is a file, so --out cannot use it as a folder; give another name.")
    if path.is_dir() or not os.access(folder, os.W_OK):
        problem = errno.EISDIR if path.is_dir() else errno.EACCES
        raise OSError(problem, os.strerror(problem), str(path))
    for name, text in settings.items():
        if path.exists() and os.path.isfile(text) and path.samefile(text):
            raise EpimesaError(
                f"The output {path} would replace the file given as {name}; choose another --out."
            )
