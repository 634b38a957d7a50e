"""Writing files whole or not at all."""

import contextlib
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from epimesa.support.errors import one_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]

_FORMULA_STARTS = ("=", "+", "-", "@")
_FIGURE_DPI = 150
_RETRY_SECONDS = (0.01, 0.03, 0.1, 0.3, 0.6)


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only if the block ends well. Missing folders are made."""
    target = Path(path).resolve()  # so that a link keeps pointing at the new contents
    if target.exists() and not target.is_file() and not target.is_dir():
        with target.open("wb") as stream:  # a pipe or a device must not be replaced
            yield stream
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        _replace(draft, target)
    except OSError as error:
        if error.filename in (draft, str(draft)):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _replace(draft: Path, target: Path) -> None:
    """Windows refuses while anybody has the file open, which a virus scanner or a reader does for a moment."""
    for seconds in _RETRY_SECONDS:
        try:
            draft.replace(target)
            return
        except PermissionError:
            time.sleep(seconds)
    draft.replace(target)


def write_bytes(path: PathLike, contents: bytes) -> Path:
    with replacing(path) as file:
        file.write(contents)
    return Path(path)


def write_text(path: PathLike, text: str) -> Path:
    return write_bytes(path, text.encode())


def write_csv(path: PathLike, table: "pd.DataFrame", *, index: bool = True) -> Path:
    return write_bytes(path, csv_bytes(table, index=index))


def write_figure(path: PathLike, figure: "Figure") -> Path:
    """Save a figure in the format that the path's suffix names."""
    kind = one_of(Path(path).suffix[1:].lower(), figure.canvas.get_supported_filetypes(), "figure format")
    with replacing(path) as file:
        figure.savefig(file, format=kind, dpi=_FIGURE_DPI)
    return Path(path)


def csv_bytes(table: "pd.DataFrame", *, index: bool = True) -> bytes:
    """A CSV file for people. Excel reads "São Paulo" only after a byte order mark, which ASCII does not need."""
    text = csv_text(table, index=index)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def csv_text(table: "pd.DataFrame", *, index: bool = True) -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    flat = table.reset_index(allow_duplicates=True) if index else table.copy(deep=False)
    for k, dtype in enumerate(flat.dtypes):
        if dtype.kind not in "biufmM":
            flat.isetitem(k, flat.iloc[:, k].astype(object).map(inert))
    # With these line ends the writer also quotes a cell that holds a bare carriage return.
    return str(flat.rename(columns=inert).to_csv(index=False, lineterminator="\r\n"))


def inert(cell: Any) -> Any:
    """A cell as a spreadsheet may safely open it."""
    if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell[:1] in ("\t", "\r")):
        return f"'{cell}"
    return cell
