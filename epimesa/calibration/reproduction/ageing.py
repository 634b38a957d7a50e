"""The time that a case spends in each state, where people age."""

from typing import Any

from epimesa.calibration.reproduction.course import Course
from epimesa.compiled.struct import Floats
from epimesa.errors import UnsupportedError


def time_spent_by_mortals(course: Course, starts: Any) -> Floats:
    raise UnsupportedError("r0 needs a lifespan that is Exponential.")
