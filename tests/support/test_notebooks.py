"""What a notebook shows of our objects."""

from xml.etree import ElementTree

import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter

import epimesa as em
from epimesa.scenarios import BoardingSchool
from epimesa.support.notebooks import as_html
from tests.harness import runs_of

MARKUP = "<img src=x onerror=alert(1)>"


def page_of(thing):
    return ElementTree.fromstring(DisplayFormatter().format(thing)[0]["text/html"])


def rows(page):
    return [[cell.text for cell in row] for row in page.iter("tr")]


def test_models_results_and_ensembles_are_tables_in_which_text_stays_text():
    disease = em.Disease(em.Transition(MARKUP, "R", rate="gamma"), params={"gamma": 0.0})
    model = em.EpidemicModel(disease, {MARKUP: 1_234_567}, rng=1)
    assert rows(page_of(model)) == [[MARKUP, "R"], ["1,234,567", "0"], ["gamma"], ["0"]]
    for many_rows in (runs_of(model, 2, 100), model.run(100)):
        head, *body = rows(page_of(many_rows))
        assert (head, len(body), body[-1]) == (["time", MARKUP, "R"], 11, ["100", "1,234,567", "0"])


@pytest.mark.filterwarnings("ignore")
def test_fits_and_posteriors_show_their_estimates_and_doubts():
    best = em.fit(BoardingSchool(), progress=False)
    assert float(rows(page_of(best))[1][1]) == pytest.approx(best.params["beta"], rel=1e-4)
    posterior = em.sample_posterior(BoardingSchool(), draws=50, rng=1, progress=False)
    page = page_of(posterior)
    assert [row[0] for row in rows(page)[1:3]] == ["beta", "gamma"]
    assert [each.text for each in page.findall("p")[1:]] == [*posterior.warnings, *posterior.notes] != []


def test_titles_notes_and_wide_tables():
    page = ElementTree.fromstring(as_html(MARKUP, pd.DataFrame([range(100)]), {}, notes=[MARKUP]))
    assert ["".join(each.itertext()) for each in page.findall("p")] == [MARKUP, MARKUP]
    assert [len(row) for row in rows(page)] == [13, 13]
