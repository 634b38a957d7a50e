"""Messages in the app's words: settings by their labels, and no calls that only Python can make."""

import logging
import re
from collections.abc import Mapping

from epimesa.support.errors import EpimesaError
from epimesa.support.explaining import explain

# Hints about options word themselves, through `support.hints`. These are the functions that messages name.
_PHRASES = {
    r"\s*Use ensemble\(\) for this model\.": "",
    r",? or use ensemble\(\)": "",
    r"\s*Use correspondence='zero'\.": "",
    r"Use scheduler=FixedStep\(dt\)": "Choose “Fixed step” under “Scheduler”",
    r"To calibrate it, use fit\(.*\)\.": "Such a model can be fitted from Python, by running its agents.",
    r"mean_field has no equations": "There are no equations",
    r"^mean_field cannot express .*, whose action is a function of the model\..*ensemble\(\)\.": (
        "The equations cannot follow an intervention that is the model's own code."
    ),
    r"(?:the world )?(?:Layers|Clusters)\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)": (
        "these clusters or layers of contacts"
    ),
    r" For the households that one household infects, R\*, write .*\)\.": "",
    r"^mean_field cannot": "The equations cannot",
    r"\bmean_field needs": "the equations need",
    r"^r0(?= has| cannot)|(?<=, )r0(?= needs| takes)|(?<=and )r0(?= needs)": "R₀",
    r"(?:the world )?(?:<\w+ of [^>]*>|Torus\((?:[^()]|\([^()]*\))*\))": "this world",
    r"it needs Teleport\(\)": "people must teleport",
    r"cannot express the hook": "cannot follow the model's own code in",
}


def in_app_words(message: str, labels: Mapping[str, str]) -> str:
    """`labels` are those of the fields, by name."""
    for pattern, words in _PHRASES.items():
        message = re.sub(pattern, words, message)
    for name, label in labels.items():
        spelt = re.escape(name)
        named = rf"^(?:The parameter )?{spelt}(?= is )|(?<=\(){spelt}(?=\) is )"
        message = re.sub(named, f"“{label}”".replace("\\", r"\\"), message)
    return message


def message_of(error: BaseException, labels: Mapping[str, str]) -> str:
    """A fault in the user's own code keeps Python's words, which its author needs."""
    message = explain(error) if isinstance(error, Exception) else None
    if message is None:
        logging.getLogger("epimesa.app").error("Unexpected error", exc_info=error)
        return f"Something went wrong inside epimesa, and the terminal has the details. ({error!r})"
    if isinstance(error, EpimesaError | OSError | MemoryError):
        return in_app_words(message, labels)
    return f"The model's own code failed. {message}"
