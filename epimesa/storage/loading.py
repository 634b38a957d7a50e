"""Opening whatever epimesa has stored."""

from pathlib import Path
from typing import Any

from epimesa.calibration import saved as posteriors
from epimesa.calibration.posterior import Posterior
from epimesa.experiments import saved as ensembles
from epimesa.experiments.runs import Ensemble
from epimesa.experiments.sweeps.store import load_sweep
from epimesa.results import saved as results
from epimesa.results.archive import open_archive
from epimesa.results.result import read_result
from epimesa.support.errors import EpimesaError
from epimesa.support.files import PathLike

_READERS = {
    results.FORMAT: read_result,
    ensembles.FORMAT: lambda manifest, tables: Ensemble(**ensembles.read_fields(manifest, tables)),
    posteriors.FORMAT: lambda manifest, tables: Posterior(**posteriors.read_fields(manifest, tables)),
}


def load(path: PathLike) -> Any:
    """Read back a file that `save` wrote, or the table of a sweep's folder, finished or not.

    Only data is read, so a file from a stranger cannot run code.
    """
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise EpimesaError(f"The path is {path!r}; give a saved file, or a sweep's folder.")
    path = Path(path).expanduser()
    if not path.exists():
        raise EpimesaError(f"There is no file or folder {str(path)!r}; check the path.")
    if path.is_dir():
        return load_sweep(path)
    with open_archive(path) as (manifest, tables):
        return _READERS[manifest["format"]](manifest, tables)
