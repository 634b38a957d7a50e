"""What a paper says, and the rules that set our estimate against it."""

import decimal
import enum
import math
from dataclasses import dataclass

from scipy import stats

from epimesa.report.estimates import Estimate

ABOUT = 0.05  # the leeway of a number that a paper gives roughly
CLOSE = 0.05  # the `distances` below which runs count as close to an ODE
NOT_FOUND = "The cause was not found."


class Verdict(enum.StrEnum):
    AGREES = "agrees"
    DIFFERS = "differs"
    UNDECIDED = "undecided"
    NOT_CHECKED = "not checked"


@dataclass(frozen=True)
class Said:
    """A paper's statement, and the range that we take it to mean.

    Our interval need only meet the range of a number, but must lie wholly inside that of a statement in words.
    """

    text: str
    low: float
    high: float
    reading: str
    in_words: bool = False

    def verdict(self, ours: Estimate) -> Verdict:
        if not (math.isfinite(ours.low) and math.isfinite(ours.high)):
            return Verdict.UNDECIDED
        if ours.high < self.low or self.high < ours.low:
            return Verdict.DIFFERS
        is_inside = self.low <= ours.low and ours.high <= self.high
        return Verdict.AGREES if is_inside or not self.in_words else Verdict.UNDECIDED

    def rule(self, style: str) -> str:
        low, high = format(self.low, style), format(self.high, style)
        if not self.in_words and math.isinf(self.low):
            return f"reaches down to {high}"
        if not self.in_words:
            return f"meets {low} to {high} ({self.reading})" if self.reading else "meets the paper's value"
        if math.isinf(self.low) or math.isinf(self.high):
            return f"lies below {high}" if math.isinf(self.low) else f"lies above {low}"
        return f"lies within {low} to {high}"


def printed(digits: str) -> Said:
    """A number or a percentage that holds to its last digit."""
    number = decimal.Decimal(digits.replace("%", "e-2"))
    half = 0.5 * 10.0 ** int(number.as_tuple().exponent)
    return Said(digits, float(number) - half, float(number) + half, "")


def about(value: float, text: str) -> Said:
    return Said(text, value * (1 - ABOUT), value * (1 + ABOUT), f"±{ABOUT:.0%}")


def between(low: float, high: float, text: str, reading: str = "the paper's range") -> Said:
    return Said(text, low, high, reading)


def share_of(percent: float, runs: int) -> Said:
    """A percentage of the paper's own runs, which has a sampling error too."""
    low, high = stats.binomtest(round(percent / 100 * runs), runs).proportion_ci()
    return Said(f"{percent}%", low, high, f"the interval of its {runs:,} runs")


def words(text: str, *, above: float = -math.inf, below: float = math.inf) -> Said:
    """A statement without a number. The threshold is ours, and the report shows it."""
    return Said(text, above, below, "", in_words=True)


@dataclass(frozen=True)
class Claim:
    """A row of the report. All is text but `value`, which is our estimate if there is one."""

    source: str
    quantity: str
    paper: str
    verdict: Verdict
    value: float | None = None
    ours: str = ""
    basis: str = ""
    rule: str = ""
    why: str = ""


def judge(source: str, quantity: str, said: Said, ours: Estimate, style: str, why: str = NOT_FOUND) -> Claim:
    """The claim with its verdict. `style` formats the numbers, and `why` is kept only if they differ."""
    verdict, is_known = said.verdict(ours), math.isfinite(ours.value)
    return Claim(
        source,
        quantity,
        said.text,
        verdict,
        float(ours.value) if is_known else None,
        shown(ours, style),
        ours.basis,
        said.rule(style),
        why if verdict is Verdict.DIFFERS else "",
    )


def not_checked(source: str, quantity: str, paper: str, why: str) -> Claim:
    return Claim(source, quantity, paper, Verdict.NOT_CHECKED, why=why)


def shown(ours: Estimate, style: str) -> str:
    if not math.isfinite(ours.value):
        return "–"
    if not ours.low < ours.high:
        return format(ours.value, style)
    return f"{ours.value:{style}} [{ours.low:{style}}, {ours.high:{style}}]"
