"""The sizes beyond which a page would stop being usable. Python and the command line have no such limits."""

from epimesa.support.errors import EpimesaError

LARGEST_UPLOAD = 50_000_000
MOST_PEOPLE = 2_000_000  # who each have a row; models that keep counts alone may be larger
LARGEST_WHOLE_NUMBER = 10**9
MOST_STEPS = 100_000
MOST_RUNS = 100_000
# A whole number, such as a count of people or cities, can be typed up to this many times its slider's end.
BEYOND_A_SLIDER = 10


def check_limit(what: str, value: float, limit: float) -> None:
    if value > limit:
        raise EpimesaError(
            f"{what} is {value:,.12g}, above the app's limit of {limit:,.12g}. Give less, or work from Python."
        )
