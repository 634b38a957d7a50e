"""Text for consoles and logs that have no Greek letters or arrows, as with Windows' cp1252."""

import codecs
import sys
import unicodedata

# The name of an error handler for `str.encode` and for streams.
SPELL_OUT = "epimesa.spell_out"

_SIGNS = {"→": "->", "←": "<-", "−": "-", "–": "-", "—": "-", "≤": "<=", "≥": ">=", "≈": "~", "≠": "!="}
_SIGNS |= {"·": "*", "×": "x", "±": "+/-", "∞": "inf", "√": "sqrt", "∅": "nothing", "Σ": "sum", "λ": "lambda"}


def _spelled(character: str) -> str:
    name = unicodedata.name(character, "")
    if character in _SIGNS:
        return _SIGNS[character]
    if name.startswith("GREEK") and "LETTER " in name:
        letter = name.partition("LETTER ")[2].split()[0]
        return letter.title() if "CAPITAL" in name else letter.lower()
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return plain or ("" if unicodedata.combining(character) else "?")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error(SPELL_OUT, _spell_out)


def printable(text: str) -> str:
    """The text, with whatever standard output cannot show spelled out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELL_OUT).decode(encoding)


class Text(str):
    """A string that `print` can show anywhere. In every other use it keeps its own characters."""

    def __str__(self) -> str:
        return printable(self)
