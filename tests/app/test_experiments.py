"""Every experiment of the gallery, run as its button runs it, and then with other seeds."""

from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

import epimesa as em
from epimesa.app.steering.configuration import Configuration
from epimesa.app.steering.controls import fields_of
from epimesa.app.steering.live_run import finished
from epimesa.app.thumbnails import thumbnail_of
from epimesa.app.views.measures import own_until
from epimesa.cli import cli
from epimesa.scenarios import SCENARIOS

# A claim about one run is about what usually happens, so it may fail with two of ten seeds.
OTHER_SEEDS, FEWEST_THAT_HOLD = range(11, 21), 8

every_experiment = pytest.mark.parametrize(
    ("name", "experiment"),
    [
        pytest.param(name, each, id=f"{name}: {each.title}")
        for name, scenario in SCENARIOS.items()
        for each in scenario.experiments
    ],
)


def holds(experiment, defaults):
    config = defaults.with_settings(experiment.settings)
    if experiment.runs:
        model = config.smoothed()[1]
        until = experiment.until or own_until(model)
        return experiment.check(em.ensemble(model, experiment.runs, until, rng=config.seed, progress=False))
    configs = (
        [config] if experiment.baseline is None else [config, defaults.with_settings(experiment.baseline)]
    )
    models = [each.smoothed()[1] for each in configs]
    return experiment.check(*(model.run(experiment.until or own_until(model)) for model in models))


@every_experiment
def test_its_settings_can_be_reached_with_the_controls(name, experiment):
    fields = {each.name: each for each in fields_of(Configuration.of(name))}
    for setting, value in [*experiment.settings.items(), *(experiment.baseline or {}).items()]:
        field = fields[setting]
        assert (
            value in field.choices.values() if field.choices else field.slider[0] <= value <= field.slider[1]
        )
    assert experiment.check, "give it a check= of its claim"


@pytest.mark.slow
@every_experiment
def test_its_claim_holds(name, experiment):
    defaults = Configuration.of(name)
    assert holds(experiment, defaults)
    if not experiment.runs:
        assert sum(holds(experiment, defaults.changed(seed=each)) for each in OTHER_SEEDS) >= FEWEST_THAT_HOLD


def test_a_baseline_is_the_run_that_python_gives():
    config = Configuration.of("seal-virus")
    assert finished(config, 40).result.counts.equals(SCENARIOS["seal-virus"](rng=config.seed).run(40).counts)


def test_one_command_makes_the_picture_of_a_users_model(tmp_path):
    file = tmp_path / "tiny_flu.py"
    file.write_text(
        "import epimesa as em\n"
        "class Flu(em.EpidemicModel):\n"
        "    def __init__(self, rng=None):\n"
        "        super().__init__(em.SIR(1, 0.3), {'S': 90, 'I': 10}, rng=rng)\n"
    )
    assert thumbnail_of(Configuration.of(str(file))) is None
    assert CliRunner().invoke(cli, ["app", str(file), "--save-picture"]).exit_code == 0
    world = ElementTree.parse(tmp_path / "tiny_flu.Flu.svg").getroot()[0]
    assert sum(path.get("d").count("M") for path in world) == 100
    assert thumbnail_of(Configuration.of(str(file))).startswith("data:image/svg+xml")
