"""What people write at a first try either works, or is refused with the fix."""

import numpy as np
import pytest
from scipy import stats

import epimesa as em


@pytest.mark.parametrize(
    "given", [stats.gamma(0.2), {0.0: 0.5, 2.0: 0.5}, np.float32(0.5), np.linspace(0, 1, 50)]
)
def test_a_bare_class_attribute_sets_the_infectiousness(given):
    def column(attribute):
        kind = type("Case", (em.Person,), {"infectiousness": attribute})
        model = em.EpidemicModel(em.SIR(1, 0.5), {"S": 45, "I": 5}, agent_type=kind, rng=1)
        return model.population["infectiousness"].tolist()

    assert column(given) == column(em.Feature(float, given)) != [1.0] * 50


def test_a_feature_as_a_bare_name_is_refused_with_the_function_to_write():
    with pytest.raises(em.EpimesaError, match="lambda clearance: clearance"):
        em.Disease(em.Infection("S", "I", by="I", rate=1), em.Transition("I", "S", rate="clearance"))


def test_an_archive_does_not_replace_a_table(tmp_path):
    table = tmp_path / "run.csv"
    table.write_text("day,cases\n")
    result = em.EpidemicModel(em.SIR(1, 0.5), {"S": 9, "I": 1}, rng=1).run(until=2)
    with pytest.raises(em.EpimesaError, match=r"run\.zip"):
        result.save(table)
    assert table.read_text() == "day,cases\n"


@pytest.mark.parametrize(
    ("mistake", "fix"),
    [
        (lambda: em.MovePeople("I", "S", 0.6), r"fraction=0\.6"),
        (lambda: em.Demography(born_into={"S": 0.2, "R": 0.8}), "give one state"),
        (lambda: em.SIS(1, {"high": 0.2, "low": 0.1}), "give the groups a column"),
    ],
)
def test_a_share_or_a_mapping_in_the_wrong_place_is_refused_with_the_fix(mistake, fix):
    with pytest.raises(em.EpimesaError, match=fix):
        mistake()


def test_an_action_that_only_returns_an_intervention_is_refused():
    later = em.At(1, lambda model: em.At(model.t + 2, em.Vaccinate(0.5)))
    with pytest.raises(em.EpimesaError, match=r"model\.intervene"):
        em.EpidemicModel(em.SIR(1, 0.5), {"S": 9, "I": 1}, interventions=[later]).run(until=5)
