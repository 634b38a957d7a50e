"""A part of the report as plain data, which can be stored and laid out."""

import base64
import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd
from matplotlib.figure import Figure

from epimesa.report.claims import NOT_FOUND, Claim, Said, Verdict, judge
from epimesa.report.estimates import Estimate

_DPI = 130


@dataclass(frozen=True)
class Picture:
    label: str
    caption: str
    png: str  # in Base64


@dataclass(frozen=True)
class Table:
    label: str
    caption: str
    rows: list[list[str]]  # the first holds the headings


@dataclass
class Section:
    title: str
    notes: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)

    def picture(self, label: str, caption: str, figure: Figure) -> None:
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=_DPI, metadata={"Software": None})
        self.pictures.append(Picture(label, caption, base64.b64encode(png.getvalue()).decode()))

    def table(self, label: str, caption: str, cells: pd.DataFrame) -> None:
        """The index is not shown."""
        rows = [cells.columns, *cells.itertuples(index=False)]
        self.tables.append(Table(label, caption, [list(map(str, row)) for row in rows]))

    def check(
        self, source: str, quantity: str, said: Said, ours: Estimate, style: str, why: str = NOT_FOUND
    ) -> None:
        self.claims.append(judge(source, quantity, said, ours, style, why))

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`."""
        return cls(
            plain["title"],
            plain["notes"],
            [Picture(**each) for each in plain["pictures"]],
            [Table(**each) for each in plain["tables"]],
            [Claim(**{**each, "verdict": Verdict(each["verdict"])}) for each in plain["claims"]],
        )
