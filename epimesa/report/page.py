"""The report as one HTML page that asks the network for nothing."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

from epimesa.report.building import Chapter, tally
from epimesa.report.claims import ABOUT, CLOSE, Claim, Verdict
from epimesa.report.section import Section
from epimesa.report.study import Size, Study
from epimesa.results.manifest import package_versions

TITLE = "The papers behind epimesa, reproduced"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MARKS = {Verdict.AGREES: "✓", Verdict.DIFFERS: "✗", Verdict.UNDECIDED: "?", Verdict.NOT_CHECKED: "–"}
_READING = (
    "Brackets hold a 95% interval. Where a paper's number comes from one run, they hold 95% of our single runs.",
    "A paper's number agrees if our interval meets it, give or take its rounding, its own sampling error, or "
    f"{ABOUT:.0%} if it is given roughly. Otherwise it differs. A borderline verdict can change with the seed.",
    "For a statement in words we chose a threshold, which the rule under the verdict shows. The statement agrees "
    "if our whole interval is on its side, differs if none of it is, and is undecided otherwise.",
    "A run's distance from an ODE is the root mean square of their gap in S over time, as a share of the "
    f"population. Below {CLOSE:.0%} counts as close.",
    "The figures follow the papers' captions and text, and not their layout. No value was read off a plot.",
)


class Markup(str):
    """HTML, as opposed to text that has yet to be escaped."""


def tag(name: str, /, *children: str, **attributes: str) -> Markup:
    """Every word of the page passes through here, and is escaped unless `tag` made it."""
    opening = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    inside = "".join(each if isinstance(each, Markup) else escape(each) for each in children)
    return Markup(f"<{name}{opening}>" + ("" if name in ("img", "meta", "link") else f"{inside}</{name}>"))


def page(chapters: Sequence[Chapter], study: Study) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", **{"http-equiv": "Content-Security-Policy"}, content=_POLICY),
        tag("link", rel="icon", href="data:,"),
        tag("title", TITLE),
        tag("style", Markup(Path(__file__).with_suffix(".css").read_text("utf-8"))),
    )
    versions = ", ".join(f"{name} {version}" for name, version in package_versions().items())
    body = tag(
        "body",
        tag("h1", TITLE),
        tag("p", f"Made at the {study.size} size from seed {study.seed}, with {versions}.", class_="faint"),
        *_summary(chapters),
        _contents(chapters),
        *_differences(chapters),
        *_scale(chapters, study.size),
        tag("h3", "How to read the verdicts"),
        _list(_READING),
        *(part for chapter in chapters for part in _chapter(chapter)),
    )
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _list(items: Iterable[str], kind: str = "ul") -> Markup:
    return tag(kind, *(tag("li", each) for each in items))


def _table(headings: Iterable[str], rows: Iterable[Markup], *caption: str, kind: str = "plain") -> Markup:
    top = tag("thead", tag("tr", *(tag("th", each, scope="col") for each in headings)))
    parts = [tag("caption", *caption)] if caption else []
    return tag("div", tag("table", *parts, top, tag("tbody", *rows), class_=kind), class_="wide")


def _row(cells: Iterable[str], **attributes: str) -> Markup:
    return tag("tr", *(tag("td", each) for each in cells), **attributes)


def _verdict(verdict: Verdict) -> Markup:
    return tag("span", f"{_MARKS[verdict]} {verdict}", class_=f"verdict {verdict.replace(' ', '-')}")


def _link(chapter: Chapter, text: str, *numbers: int) -> Markup:
    return tag("a", text, href=f"#{_anchor(chapter, *numbers)}")


def _anchor(chapter: Chapter, *numbers: int) -> str:
    return "-".join([chapter.paper.name, *map(str, numbers)])


def _summary(chapters: Sequence[Chapter]) -> Iterator[Markup]:
    def counts(some: Sequence[Chapter]) -> list[str]:
        found = tally(some).values()
        return [str(each) for each in (sum(found), *found)]

    rows = [_row([_link(each, each.paper.cited), *counts([each])]) for each in chapters]
    if len(chapters) > 1:
        rows.append(_row(tag("b", each) for each in ["All", *counts(chapters)]))
    yield _table(["Paper", "Claims", *map(_verdict, Verdict)], rows)


def _contents(chapters: Sequence[Chapter]) -> Markup:
    def entry(chapter: Chapter) -> Markup:
        links = (_link(chapter, each.title, number) for number, each in enumerate(chapter.sections, 1))
        return tag("li", tag("b", chapter.paper.cited), _list(links, "ol"))

    return tag("nav", tag("h3", "Contents"), tag("ul", *map(entry, chapters)))


def _differences(chapters: Sequence[Chapter]) -> Iterator[Markup]:
    rows = [
        _row([chapter.paper.cited, _link(chapter, claim.quantity, number, k), claim.paper, claim.ours])
        for chapter in chapters
        for number, section in enumerate(chapter.sections, 1)
        for k, claim in enumerate(section.claims, 1)
        if claim.verdict is Verdict.DIFFERS
    ]
    if rows:
        yield tag("h3", "Where we differ")
        yield _table(["Paper", "Claim (follow it for the reason)", "The paper", "Ours"], rows)


def _scale(chapters: Sequence[Chapter], size: Size) -> Iterator[Markup]:
    yield tag("h3", "What was scaled down")
    cuts = [f"{each.paper.cited}: {cut}" for each in chapters for cut in each.paper.scaled_down(size)]
    if size is Size.TINY:
        yield tag("p", "Everything: this size only tests the report.")
    elif cuts:
        yield _list(cuts)
        yield tag("p", "All else is at the paper's own size or larger. The option --full undoes these cuts.")
    else:
        yield tag("p", "Nothing. Every experiment is at the paper's own size or larger.")


def _chapter(chapter: Chapter) -> Iterator[Markup]:
    paper = chapter.paper
    yield tag("h2", paper.cited, id=_anchor(chapter))
    yield tag("p", tag("i", paper.title))
    yield tag("p", paper.summary)
    for number, section in enumerate(chapter.sections, 1):
        yield from _section(section, _anchor(chapter, number))
    if paper.left_out:
        yield tag("h3", "Left out")
        yield _list(f"{what}: {why}" for what, why in paper.left_out.items())


def _section(section: Section, anchor: str) -> Iterator[Markup]:
    yield tag("h3", section.title, id=anchor)
    yield from (tag("p", note) for note in section.notes)
    for picture in section.pictures:
        image = tag("img", src=f"data:image/png;base64,{picture.png}", alt=picture.label)
        yield tag("figure", image, tag("figcaption", tag("b", f"{picture.label}. "), picture.caption))
    for table in section.tables:
        yield _table(table.rows[0], map(_row, table.rows[1:]), tag("b", f"{table.label}. "), table.caption)
    if section.claims:
        rows = (row for k, each in enumerate(section.claims, 1) for row in _claim(each, f"{anchor}-{k}"))
        yield _table(["Claim", "The paper", "Ours", "Verdict"], rows, kind="claims")


def _claim(claim: Claim, anchor: str) -> Iterator[Markup]:
    def cell(main: str, below: str) -> Markup:
        return tag("div", main, tag("small", below))

    verdict = cell(_verdict(claim.verdict), claim.rule and f"Rule: our interval {claim.rule}")
    yield _row(
        [cell(claim.quantity, claim.source), claim.paper, cell(claim.ours, claim.basis), verdict], id=anchor
    )
    if claim.why:
        yield tag("tr", tag("td", tag("b", "Why: "), claim.why, colspan="4"), class_="why")
