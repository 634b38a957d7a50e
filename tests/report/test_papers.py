"""Every paper at the tiny size, against values from separate programs."""

import functools
import math

import numpy as np
import pytest

import epimesa as em
from epimesa.report import building, karongoi
from epimesa.report.brune import runs as chain
from epimesa.report.claims import Verdict
from epimesa.report.page import page
from epimesa.report.study import Size, Study
from tests.report.reading import Page
from tests.shared_data import shared_file

pytestmark = pytest.mark.slow


class Made:
    """A paper's chapter, which must make a sound page with no blank picture."""

    def __init__(self, name, pictures, **options):
        study = Study(Size.TINY, 1, **options)
        chapters = building.build([building.PAPERS[name]], study, print)
        self.page = Page(page(chapters, study))
        self.page.check_stands_alone()
        assert len(self.page.pictures) == pictures
        assert all((np.asarray(each.convert("L")) < 200).mean() > 0.005 for each in self.page.pictures)
        self.claims = [claim for section in chapters[0].sections for claim in section.claims]
        assert all(
            bool(each.why) == (each.verdict in (Verdict.DIFFERS, Verdict.NOT_CHECKED)) for each in self.claims
        )

    def __getitem__(self, quantity):
        (claim,) = (each for each in self.claims if quantity in each.quantity)
        return claim


def near_share(share, runs):
    return pytest.approx(share, abs=4 * math.sqrt(share * (1 - share) / runs))


def test_malakhovskaia():
    made = Made("malakhovskaia", pictures=11)
    assert all(
        each in made.page.text
        for each in (
            "4,303.5",
            f"R₀ = {2.18215e-3 * 763 / 0.452756:.2f}",
            "763/N",
            "not comparable",
            "11,715",
        )
    )
    assert made["Correlation of α and β (simulated deaths)"].verdict is Verdict.AGREES
    assert made["Runs with no further case"].value == near_share(0.2079, 100)
    assert made["The order of the error"].value == pytest.approx(1, abs=0.2)
    assert made["That distance from ten cases"].verdict is Verdict.AGREES


def test_karongoi_with_the_data():
    made = Made(
        "karongoi", pictures=4, san_francisco=karongoi.notifications(shared_file("outbreaks/sf_flu_1918.csv"))
    )
    assert [made[f"Least-squares {each}"].value for each in "αβγ"] == pytest.approx(
        [1.505, 0.592, 0.772], abs=1e-3
    )
    assert made["AIC of exponential"].value == pytest.approx(63 * math.log(1.4171 / 1.20), abs=0.1)
    assert "1,133," in made.page.text and "--san-francisco" not in made.page.text


def test_karongoi_without_the_data_says_what_is_missing():
    made = Made("karongoi", pictures=3)
    assert [each.verdict is Verdict.NOT_CHECKED for each in made.claims] == [True] * 5 + [False] * 4
    assert "--san-francisco FILE" in made.page.text


def test_nepomuceno():
    made = Made("nepomuceno", pictures=6)
    assert made["Equation 22"].value == pytest.approx(0.0317, abs=5e-5)
    grown = made["Population just before"]
    assert grown.value == pytest.approx(1492, abs=4 * 90 / math.sqrt(10))  # the sd of a birth–death process
    assert grown.verdict is Verdict.DIFFERS and "1,492" in grown.why
    for size, share in {500: 0.076, 300: 0.607, 200: 0.959}.items():
        assert made[f"by t = 300, N = {size}"].value == near_share(share, 200)


def test_vassalotti():
    made = Made("vassalotti", pictures=3)
    betas = [each for each in made.claims if each.quantity.startswith("β")]
    assert [each.value for each in betas] == pytest.approx(
        [7.62562e-5, 1.520542e-5, 1.359603e-5, 1.498243e-5], rel=1e-6
    )
    assert {each.verdict for each in betas} == {Verdict.AGREES}
    assert made["gap in S, about I = N/2"].value == pytest.approx(3734, rel=0.15)


def test_brune():
    made = Made("brune", pictures=7)
    assert made["behind the front, α = 3"].value == pytest.approx(500 * 2 / 3, rel=0.05)
    assert made["SIR speed without panic"].value == pytest.approx(2.56, rel=0.15)
    flight = "SIS speed at μ = 20 over no panic: directed flight of"
    assert 1 < made[f"{flight} susceptibles"].value < made[f"{flight} everyone"].value
    assert made["SIS susceptibles within three cities"].value > 1


def test_interrupted_runs_of_the_chain_go_on_where_they_stopped(tmp_path, monkeypatch):
    done, measure = [], chain._details

    def counting(*arguments):
        if done.count(None) == 5 and "stopped" not in done:
            done.append("stopped")
            raise KeyboardInterrupt
        done.append(None)
        return measure(*arguments)

    whole = chain.by_infection_rate(Study(Size.TINY, 1))
    monkeypatch.setattr(em, "sweep", functools.partial(em.sweep, workers=1))
    monkeypatch.setattr(chain, "_details", counting)
    with pytest.raises(KeyboardInterrupt):
        chain.by_infection_rate(Study(Size.TINY, 1, tmp_path))
    kept = len(em.load(tmp_path / "brune-infection-rates"))
    resumed = chain.by_infection_rate(Study(Size.TINY, 1, tmp_path))
    assert 0 < kept <= 5 and done.count(None) == 5 + len(whole) - kept
    assert resumed.equals(whole)
