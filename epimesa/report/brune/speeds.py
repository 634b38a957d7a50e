"""How panic speeds the wave up, and in the end kills it (Figures 5.6 to 5.10)."""

import itertools

import pandas as pd
from matplotlib.axes import Axes

from epimesa.plotting import style
from epimesa.report import drawing, estimates
from epimesa.report.brune import runs
from epimesa.report.brune.fronts import VARIANTS
from epimesa.report.claims import NOT_FOUND, about, between, words
from epimesa.report.section import Section
from epimesa.report.study import Study

_SYMBOLS = {"diffusion": "ν", "flight": "μ"}
_FIGURES = {"diffusion": "5.6", "flight": "5.7"}
_SPEED = "cities per unit of time"
_SPEED_UPS = {
    ("diffusion", "susceptibles", "SIS"): between(1.15, 1.3, "+15% to 30%"),
    ("diffusion", "susceptibles", "SIR"): between(1.15, 1.3, "+15% to 30%"),
    ("diffusion", "everyone", "SIS"): about(2.7, "about +170%"),
    ("diffusion", "everyone", "SIR"): about(2.15, "about +115%"),
    ("flight", "susceptibles", "SIS"): about(1.7, "+70%"),
    ("flight", "susceptibles", "SIR"): about(1.5, "+50%"),
    ("flight", "everyone", "SIS"): about(2.6, "+160%"),
    ("flight", "everyone", "SIR"): about(2.0, "+100%"),
}
_PEAKS = {"diffusion": 1.6, "flight": 6.7}


def speed_ups(study: Study, section: Section) -> None:
    main = runs.main(study)
    table = pd.concat([main, runs.weak(study)])
    figure, axes = drawing.panels(2, height=3.6, sharey=True)
    for ax, rule in zip(axes, runs.RULES, strict=True):
        for who, disease in itertools.product(reversed(runs.GROUPS), runs.DISEASES):
            rows = pd.concat([runs.variant(table, disease, rule, each) for each in (None, who)])
            _speeds(ax, rows, "o-" if disease == "SIS" else "s--", VARIANTS[who][1], f"{disease}, {who}")
        ax.set_xticks(range(0, 21, 5))
        title = f"{_FIGURES[rule]}: {runs.RULES[rule]}"
        drawing.finish(ax, f"strength {_SYMBOLS[rule]}", _SPEED if rule == "diffusion" else "", title)
    section.picture(
        "Figures 5.6 and 5.7",
        "The front's speed, with one standard deviation. Every kind of panic speeds it up, most if everyone panics.",
        figure,
    )
    calm = {disease: runs.variant(main, disease, "", None)["speed"] for disease in runs.DISEASES}
    for disease, speeds in calm.items():
        section.check(
            "Figure 5.6",
            f"{disease} speed without panic",
            about(2.6, "about 2.6"),
            estimates.mean(speeds),
            ".2f",
        )
    for (rule, who, disease), said in _SPEED_UPS.items():
        factor = estimates.ratio(runs.variant(main, disease, rule, who)["speed"], calm[disease])
        quantity = f"{disease} speed at {_SYMBOLS[rule]} = 20 over no panic: {runs.RULES[rule]} of {who}"
        section.check(f"Figure {_FIGURES[rule]}", quantity, said, factor, ".2f")


def burden(study: Study, section: Section) -> None:
    table = runs.main(study)
    figure, axes = drawing.panels(2, 2, height=2.7, sharex=True, sharey="row")
    for ax, (disease, rule) in zip(axes, itertools.product(runs.DISEASES, runs.RULES), strict=True):
        for who, (label, colour, line) in VARIANTS.items():
            totals = runs.series(runs.variant(table, disease, rule, who), "total").dropna(axis=1) / 1000
            drawing.band(ax, totals.mean(), totals.std(), colour, label, line)
        ax.axvspan(10, runs.RAMP_END, color=style.GREY, alpha=0.1, linewidth=0)
        number, counted = ("5.8", "infected") if disease == "SIS" else ("5.9", "recovered")
        across, up = "time" if disease == "SIR" else "", f"thousands {counted}" if rule == "diffusion" else ""
        drawing.finish(ax, across, up, f"{number}: {disease}, {runs.RULES[rule]}", legend=ax is axes[0])
        everyone, calm = (runs.variant(table, disease, rule, who)["growth"] for who in ("everyone", None))
        said = words("more than twice", above=2) if disease == "SIS" else about(2, "doubled")
        quantity = f"{disease} growth of the total when everyone panics, over no panic: {runs.RULES[rule]}"
        section.check(f"Figure {number}", quantity, said, estimates.ratio(everyone, calm), ".2f")
    section.picture(
        "Figures 5.8 and 5.9",
        "Totals over the chain, with one standard deviation, until the first run ends. They bend while panic sets "
        "in (shaded), and then grow in straight lines.",
        figure,
    )


def strong_panic(study: Study, section: Section) -> None:
    tables = {people: runs.strong(study, people) for people in (runs.POPULATION, runs.SMALL_POPULATION)}
    figure, axes = drawing.panels(2, 2, height=2.6, sharex=True, height_ratios=[3, 2])
    for rule, top, bottom in zip(runs.RULES, axes[:2], axes[2:], strict=True):
        large, small = (table[table["rule"] == rule] for table in tables.values())
        for people, rows, line, colour in zip(
            tables, (large, small), ("o-", "s:"), (style.BLUE, style.ORANGE), strict=True
        ):
            panicking = rows[rows["strength"] > 0]
            _speeds(top, panicking, line, colour, f"N₀ = {people}")
            bottom.plot(panicking.groupby("strength")["died_out"].mean(), line, color=colour, markersize=4)
        calm = large.loc[large["strength"] == 0, "speed"].mean()
        top.axhline(calm, color=style.GREY, linestyle=":", label="no panic")
        top.axhline(
            _PEAKS[rule] * calm, color=style.INK, linestyle="--", linewidth=1, label="the thesis's peak"
        )
        top.set(xscale="log", ylim=(0, None))
        drawing.finish(top, "", _SPEED, runs.RULES[rule], legend=rule == "flight")
        drawing.finish(bottom, f"strength {_SYMBOLS[rule]}", "share that dies out")
        _check_strong(section, rule, large, small)
    section.picture(
        "Figure 5.10",
        "SIR in which the susceptible panic: the speed of the waves that arrive, with one standard deviation, and "
        f"the share that do not. Cities of {runs.SMALL_POPULATION} are our addition: a size picked after "
        "the fact, for peaks near the thesis's.",
        figure,
    )


def _check_strong(section: Section, rule: str, large: pd.DataFrame, small: pd.DataFrame) -> None:
    source, name = "Figure 5.10", runs.RULES[rule]
    why = (
        f"{NOT_FOUND} The peak depends on the size of the cities: with {runs.SMALL_POPULATION} people in each it is "
        f"{_peak(small).value:.1f}. The thesis gives no other size than {runs.POPULATION}."
    )
    said = about(_PEAKS[rule], f"around {_PEAKS[rule]}")
    section.check(source, f"Highest speed over no panic: {name}", said, _peak(large), ".2f", why)
    speeds = large.groupby("strength")["speed"]
    last = speeds.count().loc[lambda arrived: arrived >= 2].index.max()
    slower = estimates.ratio(speeds.get_group(last), speeds.get_group(_fastest(large)))
    quantity = f"Speed at strength {last:,.0f}, the last that two waves survive, over the highest: {name}"
    section.check(source, quantity, words("it falls again", below=1), slower, ".2f")
    # The two strongest together, since a few runs at one strength cannot show that most die.
    strongest = large[large["strength"] >= large["strength"].drop_duplicates().nlargest(2).min()]
    quantity = f"Waves that die out at strengths from {strongest['strength'].min():,.0f}: {name}"
    section.check(
        source, quantity, words("nearly all", above=0.5), estimates.share(strongest["died_out"]), ".0%"
    )


def _fastest(rows: pd.DataFrame) -> float:
    """The strength with the highest mean speed, among those at which at least half of the waves arrive."""
    speeds = rows.groupby("strength")["speed"]
    return float(speeds.mean()[2 * speeds.count() >= speeds.size()].idxmax())


def _peak(rows: pd.DataFrame) -> estimates.Estimate:
    speeds = rows.groupby("strength")["speed"]
    return estimates.ratio(speeds.get_group(_fastest(rows)), speeds.get_group(0))


def _speeds(ax: Axes, rows: pd.DataFrame, line: str, colour: str, label: str) -> None:
    speeds = rows.groupby("strength")["speed"].agg(["mean", "std"])
    ax.errorbar(
        speeds.index, speeds["mean"], speeds["std"], fmt=line, color=colour, markersize=4, label=label
    )
