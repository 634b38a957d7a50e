"""One city's epidemic, and the shape of the front (Figures 2.6 to 2.8 and 5.1 to 5.5)."""

import itertools

import epimesa as em
from epimesa.plotting import style
from epimesa.report import drawing, estimates
from epimesa.report.brune import runs
from epimesa.report.claims import about, words
from epimesa.report.section import Section
from epimesa.report.study import Study

VARIANTS = {
    None: ("no panic", style.GREY, ":"),
    "susceptibles": ("susceptibles panic", style.BLUE, "--"),
    "everyone": ("everyone panics", style.VERMILION, "-"),
}
_OFFSET = "cities ahead of the front"
_PLATEAUS = {3.0: 333, 2.0: 250, 1.5: 167}
_PLATEAU_FROM = -25  # further behind the front than this, SIS has settled


def one_city(study: Study, section: Section) -> None:
    figure, axes = drawing.panels(3, height=2.9, sharey=True)
    diseases = {"SI": em.SI(beta=3), "SIS": em.SIS(beta=3, gamma=1), "SIR": em.SIR(beta=3, gamma=1)}
    for ax, (name, disease) in zip(axes, diseases.items(), strict=True):
        seed = study.seed_for(f"one city {name}")
        model = em.EpidemicModel(disease, {"S": 490, "I": 10}, report_every=0.05, rng=seed)
        drawing.runs_over_ode(ax, [model.run(8)], em.mean_field(model, 8).counts)
        drawing.finish(ax, "time", "people" if name == "SI" else "", name)
    section.picture(
        "Figures 2.6 to 2.8",
        "One run in a single city. SI infects everybody, SIS settles at an endemic level, and SIR burns out. "
        "The thesis gives no rates here; these are the chain's.",
        figure,
    )


def without_panic(study: Study, section: Section) -> None:
    table = runs.by_infection_rate(study)
    figure, axes = drawing.panels(2, 2, height=2.7, sharex=True, sharey="col")
    for ax, (is_mean, disease) in zip(axes, itertools.product((False, True), runs.DISEASES), strict=True):
        for rate, colour in zip(runs.INFECTION_RATES, style.PALETTE, strict=False):
            shapes = runs.series(table[(table["disease"] == disease) & (table["beta"] == rate)], "I")
            arrived = shapes.dropna(how="all")
            ax.plot((arrived if is_mean else arrived[:1]).mean(), color=colour, label=f"α = {rate:g}")
            if is_mean and disease == "SIS":
                ax.axhline(runs.POPULATION * (1 - 1 / rate), color=colour, linestyle=":", linewidth=1)
                level = estimates.mean(shapes.loc[:, :_PLATEAU_FROM].mean(axis=1))
                said = about(_PLATEAUS[rate], f"about {_PLATEAUS[rate]}")
                section.check(
                    "Figure 5.2", f"SIS infected in a city behind the front, α = {rate:g}", said, level, ".0f"
                )
        title = f"5.2: {disease}, mean" if is_mean else f"5.1: {disease}, one run"
        drawing.finish(ax, _OFFSET if is_mean else "", "infected", title, legend=disease == "SIR")
    section.picture(
        "Figures 5.1 and 5.2",
        f"The front as it passes city {runs.PLANS[study.size].snapshot_city}; position 0 is the furthest infected "
        "city. A lower α gives SIS a lower level, dotted at N₀(1 − 1/α), and SIR a smaller wave.",
        figure,
    )
    for disease in runs.DISEASES:
        speeds = table[table["disease"] == disease].set_index("beta")["speed"]
        faster = estimates.ratio(speeds[3.0], speeds[1.5])
        quantity = f"{disease} speed at α = 3 over that at 1.5"
        section.check("Figure 5.2", quantity, words("faster at a higher α", above=1), faster, ".2f")


def with_panic(study: Study, section: Section) -> None:
    table = runs.main(study)
    figure, axes = drawing.panels(2, 2, height=2.7, sharex=True, sharey="col")
    sources = {"diffusion": "5.3", "flight": "5.4"}
    for ax, (rule, disease) in zip(axes, itertools.product(runs.RULES, runs.DISEASES), strict=True):
        for who, (label, colour, line) in VARIANTS.items():
            ax.plot(
                runs.series(runs.variant(table, disease, rule, who), "I").mean(),
                line,
                color=colour,
                label=label,
            )
        title = f"{sources[rule]}: {disease}, {runs.RULES[rule]}"
        drawing.finish(ax, _OFFSET if rule == "flight" else "", "infected", title, legend=disease == "SIS")
    section.picture(
        "Figures 5.3 and 5.4",
        f"The mean front at strength {runs.PANIC:g}. The thesis describes a longer SIR tail when everyone panics, "
        "and the steepest rise when only the susceptible take directed flight.",
        figure,
    )
    for rule, source in sources.items():
        everyone, calm = (
            runs.series(runs.variant(table, "SIR", rule, who), "I").sum(axis=1, min_count=1)
            for who in ("everyone", None)
        )
        quantity = f"Infected in the SIR wave when everyone panics, over no panic: {runs.RULES[rule]}"
        section.check(
            f"Figure {source}", quantity, words("more", above=1), estimates.ratio(everyone, calm), ".2f"
        )
    _crowding(study, section)


def _crowding(study: Study, section: Section) -> None:
    table = runs.main(study)
    cases = [("flight", None), *itertools.product(runs.RULES, runs.GROUPS)]
    figure, axes = drawing.panels(len(cases), 2, height=2.5, sharex=True, sharey=True)
    for ax, (disease, (rule, who)) in zip(axes, itertools.product(runs.DISEASES, cases), strict=True):
        rows = runs.variant(table, disease, rule, who)
        for state in "SI":
            ax.plot(runs.series(rows, state).mean().loc[-20:], color=style.STATE_COLOURS[state], label=state)
        title = "" if disease == "SIR" else f"{rule},\n{who}" if who else "no panic"
        across, up = "cities ahead" if disease == "SIR" else "", "" if who else f"{disease}: people"
        drawing.finish(ax, across, up, title, legend=who is None)
        if (rule, who) == ("flight", "susceptibles"):
            crowd = estimates.mean(runs.series(rows, "S").loc[:, -3:3].mean(axis=1) / runs.POPULATION)
            quantity = (
                f"{disease} susceptibles within three cities of the front, over N₀, when they take flight"
            )
            section.check("Figure 5.5", quantity, words("they pile up", above=1), crowd, ".2f")
    section.picture(
        "Figure 5.5",
        "Those who flee crowd the cities at the wave's leading edge, where infection then spreads faster.",
        figure,
    )
