"""The quick ways through a fixed step give the counts of the full one."""

import pytest

import epimesa as em

DISEASES = {
    "SIR": lambda: em.SIR(beta=2, gamma=0.5),
    "SIS": lambda: em.SIS(beta=2, gamma=0.9),
    "SEIR": lambda: em.SEIR(beta=3, sigma=1, gamma=0.5),
}


@pytest.mark.parametrize("mixing", ["frequency", "density"])
@pytest.mark.parametrize("name", DISEASES)
@pytest.mark.parametrize(("dt", "report_every"), [(1 / 12, 1), (0.7, 0.5), (1, 7)])
def test_tracking_people_changes_no_count(name, mixing, dt, report_every):
    def run(**options):
        model = em.EpidemicModel(
            DISEASES[name](),
            {"S": 3996, "I": 4},
            world=em.WellMixed(mixing),
            scheduler=em.FixedStep(dt),
            params={"beta": 2 if mixing == "frequency" else 0.0005},
            interventions=[em.At(4.2, em.SetParameters(gamma=0.6)), em.At(70, em.AddPeople({"I": 50}))],
            report_every=report_every,
            rng=1,
            **options,
        )
        model.run(3.3)
        return model.run(84)

    quick, full = run(), run(track_agents=True)
    assert quick.final_size > 1000
    assert quick.counts.equals(full.counts) and quick.incidence.equals(full.incidence)
