"""What the package offers, as JSON. Run on a release, this writes the list that `released/` holds."""

import importlib
import inspect
import json

import click

MODULES = ("epimesa", "epimesa.scenarios", "epimesa.waves", "epimesa.app")


def arguments(function):
    """Each argument as "name kind default". A default that is no plain value shows as "..."."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        " ".join([each.name, each.kind.name, *([] if each.default is each.empty else [_plain(each.default)])])
        for each in found
        if each.name != "self" and not each.name.startswith("_")
    ]


def _plain(value):
    return repr(value) if value is None or type(value) in (bool, int, float, str) else "..."


def _members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("epimesa")]
    special = ("__call__", "__len__", "__iter__", "__getitem__", "__setitem__", "__contains__")
    return sorted({name for base in ours for name in vars(base) if name[0] != "_" or name in special})


def names():
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}:{name}"
            found[path] = arguments(value) if callable(value) else None
            for member in _members(value) if isinstance(value, type) else ():
                method = getattr(value, member)
                found[f"{path}.{member}"] = arguments(method) if inspect.isroutine(method) else None
    return found


def flags():
    """By command: each spelling of an option, and the position of each argument, with the values it may take."""
    group = importlib.import_module("epimesa.cli").cli
    found = {}
    for name, command in {"epimesa": group, **group.commands}.items():
        places = [each for each in command.params if isinstance(each, click.Argument)]
        found[name] = {
            spelling: {
                "is_flag": getattr(each, "is_flag", False),
                "required": each.required,
                "repeats": each.multiple or each.nargs < 0,
                "choices": list(getattr(each.type, "choices", ())),
            }
            for each in command.params
            for spelling in ([str(places.index(each))] if each in places else each.opts + each.secondary_opts)
        }
    return found


if __name__ == "__main__":
    lines = {
        title: ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        for title, part in {"names": names(), "flags": flags()}.items()
    }
    print("{\n" + ",\n".join(f' "{title}": {{\n{text}\n }}' for title, text in lines.items()) + "\n}")
