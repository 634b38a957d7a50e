"""Finding a model class by its name, or in a user's file."""

import hashlib
import importlib
import importlib.util
import inspect
import sys
from pathlib import Path
from types import ModuleType

import cloudpickle

from epimesa.model.epidemic_model import EpidemicModel
from epimesa.scenarios import SCENARIOS
from epimesa.support.errors import EpimesaError, unknown

# What the last file brought in. The next one may have neighbours of the same names.
_users_modules: list[str] = []


def load_scenario(name: str) -> type[EpidemicModel]:
    """The class behind a built-in name or `file.py:Class`. The class can be left out if the file has only one."""
    if name in SCENARIOS:
        return SCENARIOS[name]
    file, _, class_name = (name, "", "") if name.endswith(".py") else name.rpartition(":")
    if not file:
        raise EpimesaError(
            f"{unknown('scenario', name, SCENARIOS)} For a model of your own, give file.py:Class."
        )
    path = Path(file).expanduser()
    if path.suffix != ".py" or not path.is_file():
        raise EpimesaError(f"There is no Python file {file!r}; give file.py:Class, with the path from here.")
    return _model_class(import_file(path.resolve()), class_name, file)


def _model_class(module: ModuleType, name: str, file: str) -> type[EpidemicModel]:
    classes = {
        key: each
        for key, each in vars(module).items()
        if inspect.isclass(each) and issubclass(each, EpidemicModel) and each is not EpidemicModel
    }
    if name in classes:
        return classes[name]
    if name in vars(module) or not classes:
        problem = f"{name} in {file} is not a" if name in vars(module) else f"{file} defines no"
        raise EpimesaError(
            f"{problem} subclass of EpidemicModel. Write one, as in class Flu(em.EpidemicModel)."
        )
    if name:
        raise unknown("model class", name, classes, f"in {file}")
    own = [key for key, each in classes.items() if each.__module__ == module.__name__] or list(classes)
    if len(own) > 1:
        raise EpimesaError(f"{file} has the models {', '.join(own)}; name one, as in {file}:{own[0]}.")
    return classes[own[0]]


def import_file(path: Path) -> ModuleType:
    """Run a file as a module that, like a script, can import its neighbours."""
    while _users_modules:
        sys.modules.pop(_users_modules.pop(), None)
    folder = str(path.parent)
    sys.path[:] = [folder, *(each for each in sys.path if each != folder)]
    importlib.invalidate_caches()
    before = set(sys.modules)
    spec = importlib.util.spec_from_file_location(_module_name(path), path)
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        # From the source, since cached bytecode misses an edit made within the same second.
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    finally:
        for name in set(sys.modules) - before:
            if name == spec.name or _is_neighbour(name, path.parent):
                _users_modules.append(name)
                # Other processes cannot import these, so their classes must travel whole.
                cloudpickle.register_pickle_by_value(sys.modules[name])
    return module


def _module_name(path: Path) -> str:
    """The file's own name, by which its neighbours know it, unless another module has that."""
    name = path.stem
    if name.isidentifier() and name not in sys.modules and name not in sys.stdlib_module_names:
        return name
    return f"model_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"


def _is_neighbour(name: str, folder: Path) -> bool:
    """Whether a module lies in the folder itself, and not in an environment that is kept there."""
    file, top = getattr(sys.modules[name], "__file__", None), name.partition(".")[0]
    if file is None or top == "epimesa" or getattr(sys.modules[name], "__name__", None) != name:
        return False
    return Path(file) == folder / f"{top}.py" or Path(file).is_relative_to(folder / top)
