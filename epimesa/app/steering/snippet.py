"""Python that repeats a run exactly."""

from epimesa.app.fields import Upload
from epimesa.app.steering.configuration import Code, Configuration
from epimesa.app.steering.live_run import Frame
from epimesa.model.epidemic_model import EpidemicModel


def snippet(frame: Frame) -> str:
    imports, building = construction(frame.config)
    lines = ['"""Repeats a run from the epimesa app, with every change that was made on the way."""', ""]
    lines += [*imports, "", *building]
    now = 0.0
    for change in frame.changes:
        if change.time > now:
            lines.append(f"model.run(until={change.time!r})")
        lines.append(change.code)
        now = change.time
    if frame.goal > now:
        lines.append(f"model.run(until={frame.goal!r})")
    return "\n".join([*lines, "", "result = model.result", "print(result.counts)", ""])


def construction(config: Configuration) -> Code:
    """What `Configuration.build` does."""
    accepted, seed = config.keywords, config.seed
    parameters = {name: each for name, each in config.settings.items() if name not in accepted}
    updates = [f"model.params.update({parameters!r})"] if parameters else []
    if isinstance(config.subject, EpidemicModel):
        made = config.code or Code(
            ["import epimesa as em"], ["# `model` is the model that you gave the app."]
        )
        return Code(made.imports, [*made.lines, f"model = model.replicate({seed})", *updates])
    arguments = [_argument(name, each) for name, each in config.settings.items() if name in accepted]
    if config.scheduler is not None:
        arguments.append(f"    scheduler=em.{config.scheduler!r},")
    if "rng" in accepted:
        arguments.append(f"    rng={seed},")
    imports, finding = _origin(config)
    call = [f"model = {config.model_class.__name__}(", *arguments, ")"]
    reseeding = [f"if model.seed != {seed}:", f"    model = model.replicate({seed})"]
    return Code(imports, [*finding, *call, *updates, *([] if config.is_built_in else reseeding)])


def _argument(name: str, value: object) -> str:
    if isinstance(value, Upload):
        return f"    {name}={value.name!r},  # the file that you uploaded"
    return f"    {name}={value!r},"


def _origin(config: Configuration) -> tuple[list[str], list[str]]:
    name, module = config.model_class.__name__, config.model_class.__module__
    package = "import epimesa as em"
    if config.file:
        return ["import runpy", "import sys", "", package], [
            f"sys.path.insert(0, {str(config.file.parent)!r})",
            f"{name} = runpy.run_path({str(config.file)!r})[{name!r}]",
        ]
    if module == "__main__" or "<locals>" in config.model_class.__qualname__:
        return [package], [f"# Run this where {name} is defined."]
    return [package, f"from {'epimesa.scenarios' if config.is_built_in else module} import {name}"], []
