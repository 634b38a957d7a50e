"""Malaria between people and mosquitoes, after Ross (1911) and Macdonald (1957). The numbers are invented."""

import pandas as pd

import epimesa as em

PEOPLE, MOSQUITOES = 2_000, 10_000
BITES = 0.3  # by each mosquito, a day

# `chance` is that of being infected by one infectious bite. A mosquito's infection ends with its death,
# and a susceptible one takes its place.
groups = pd.DataFrame(
    {"size": [PEOPLE, MOSQUITOES], "chance": [0.1, 0.2], "ending": [1 / 50, 1 / 10]},
    index=["people", "mosquitoes"],
)
# A row is who is exposed: each person gets the bites of five mosquitoes.
bites = [[0, BITES * MOSQUITOES / PEOPLE], [BITES, 0]]
malaria = em.Disease(
    em.Infection("S", "I", by="I", rate=lambda chance: chance),
    em.Transition("I", "S", rate=lambda ending: ending),
)

if __name__ == "__main__":
    model = em.EpidemicModel(malaria, {"I": {"people": 20}}, world=em.Groups(groups, bites), rng=1)
    result = model.run(until=1000)
    result.plot_groups("I", share=True)
    infected = em.Prevalence("I", group="people").of(result) / PEOPLE

    to_people, to_mosquitoes = 0.1 * bites[0][1] * 50, 0.2 * BITES * 10
    endemic = (to_people * to_mosquitoes - 1) / (to_mosquitoes * (to_people + 1))
    print(f"{infected.loc[500:].mean():.1%} of the people are infected; theory says {endemic:.1%}")
