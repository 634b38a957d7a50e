"""Machine code for users' functions, against Python itself."""

import collections
import ctypes
import itertools
import math
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epimesa.compiled.functions import decode, native
from epimesa.compiled.functions.calls import C_FUNCTION

ARGUMENTS = {"x": float, "y": float, "n": int, "flag": bool, "band": ("young", "old")}
VALUES = {
    "x": [0.0, 0.75, -2.5, 3.0, 1e300],
    "y": [0.0, -1.0, 2.5, 40.0],
    "n": [0, 1, 2, -3, 70, 2**40],
    "flag": [0, 1],
    "band": [0, 1],
}
GRID = np.arange(12.0).reshape(3, 4) / 7
OUTSIDE = {
    "np": np,
    "math": math,
    "strided": GRID[:, 1],
    "backwards": GRID[1, ::-1],
    "fortran": np.asfortranarray(GRID),
    "big_endian": np.array([0.5, 1.5, 2.5], ">f8"),
    "huge": np.arange(300_000.0),
    "small": np.array([200, 100, 3], np.uint8),
    "tiny": np.array([-128, 127, 5], np.int8),
    "longs": np.array([2**62, 3, -7]),
    "singles": np.array([0.1, 0.7, 1e30], np.float32),
    "flags": np.array([True, False, True]),
    "mixed": [0, 0.5, True],
    "nested": [[1, 2.0], [3.5, 4]],
    "steps": [(k, k / 10) for k in range(30)],
    "point": collections.namedtuple("Point", "a b")(2, 0.5),
    "helper": lambda a, b=2, *, c=1: a * b + c,
}


def function_of(source):
    """The function of an expression, or of a body that returns, with the arguments that it names."""
    body = source if "return" in source else f"return {source}"
    text = "def f({}):\n    " + body.replace("\n", "\n    ").replace("{", "{{").replace("}", "}}")
    scope = dict(OUTSIDE)
    exec(text.format(""), scope)
    code = scope["f"].__code__
    named = {*code.co_names, *(name for each in code.co_consts for name in getattr(each, "co_names", ()))}
    arguments = tuple((name, kind) for name, kind in ARGUMENTS.items() if name in named)
    exec(text.format(", ".join(name for name, _ in arguments)), scope)
    return scope["f"], arguments


def call(linked, values):
    return C_FUNCTION(linked.address)((ctypes.c_double * (len(values) + 1))(*values))


def interpreted(function, arguments, values):
    try:
        value = function(**decode(arguments, values))
        return math.nan if isinstance(value, complex | str) else float(value)
    except Exception:
        return math.nan


def assert_same(source, rel=1e-12):
    """Returns the linked function, and the share of calls with a finite answer that never reached Python."""
    with warnings.catch_warnings(action="ignore"):
        function, arguments = function_of(source)
        linked = native(function, arguments)
        answered = []
        for values in itertools.product(*(VALUES[name] for name, _ in arguments)):
            expected, codes = interpreted(function, arguments, values), []
            sys.setprofile(lambda frame, *_, codes=codes: codes.append(frame.f_code))
            try:
                found = call(linked, values)
            finally:
                sys.setprofile(None)
            assert found == pytest.approx(expected, rel=rel, abs=0, nan_ok=True), (source, values)
            answered += [function.__code__ not in codes] if math.isfinite(expected) else []
    return linked, np.mean(answered or 1)


TRANSLATED = [
    *["2**-n", "(-2) ** min(n, 80)", "min(n, 50) ** 30 % 7", "x**y", "n * n * n % 11", "np.int64(n) ** -n"],
    *["x // y", "x % y", "7 // n", "-7 % n", "1 / (1 / x)", "min(1 / x, 5)", "divmod(y, 0.3)[0]"],
    *["flag + flag", "~flag", "(x > 0) + (y > 0)", "(np.exp(y) > 1) + (np.exp(x) > 1)", "~(np.sqrt(y) > 1)"],
    *["round(x)", "int(x) / 2", "math.floor(y) // 2", "math.atan2(int(-x / 9), -1)", "(n & 3) | (n ^ 1)"],
    *["min(math.log(x), 1)", "min(np.log(x), 1)", "math.log(y, 2)", "math.gamma(y) + math.erf(x)"],
    *["strided[n]", "backwards[n]", "fortran[n, flag + 1]", "fortran[n][-1]", "big_endian[n]", "huge[n - 5]"],
    *[
        "small[n] * 2",
        "-tiny[n]",
        "longs[n] * 4",
        "singles[n] * y",
        "singles[n] == 0.1",
        "flags[n] + flags[0]",
    ],
    *["mixed[n] ** -1", "nested[n][flag]", "(0.1, 0.2)[n]", "point.a * x + point[1]", "helper(x, c=n)"],
    *["{'young': 1, 'old': y}[band]", "x if band == 'old' and not flag else y", "0 < x < y", "x in (0, 3)"],
    *[
        "np.interp(x, [-1, 0, 2, 3], backwards)",
        "np.interp(x, [0, 1], [y, n], left=7)",
        "np.interp(x, [y, 3], [1, 2])",
    ],
    *[
        "np.searchsorted(strided, x)",
        "np.digitize(x, [0, 0, 0.75, 3])",
        "np.where(x > 0, n, y)",
        "np.clip(x, 0, y)",
    ],
    *["np.maximum(np.sqrt(x), y)", "np.heaviside(x, 0.5) + np.sign(n)", "np.polyval([1, 2, 3], y)"],
    *[
        "np.sum(strided * np.exp(-((y - big_endian) ** 2)))",
        "fortran[n] @ backwards",
        "np.array([x, n])[+flag]",
    ],
    *["sum(k * x for k in range(min(n, 5)))", "strided[min(int(y), len(strided) - 1)] / strided.max()"],
    "rate = 0\nfor start, value in steps:\n    if y >= start:\n        rate = value\nreturn rate",
    "if x < 0:\n    raise ValueError\nreturn x",
]
NOT_TRANSLATED = [
    *[
        "isinstance(n, int)",
        "(x > 0) is True",
        "len(f'{x}')",
        "round(x, 1)",
        "np.exp(singles[n])",
        "x.is_integer()",
    ],
    *["np.exp(flag) * y", "n << 2", "10**30 * n % 7", "{0: 1.0, 2: 3.0}.get(n, 5)"],
    "try:\n    return 1 / x\nexcept Exception:\n    return 7",
    "z = y\nwhile z > 1:\n    z -= 1\nreturn z",
]


@pytest.mark.parametrize("source", TRANSLATED)
def test_machine_code_means_the_same(source):
    linked, answered = assert_same(source)
    assert linked.compiled and answered >= 0.25


@pytest.mark.parametrize("source", NOT_TRANSLATED)
def test_anything_else_is_left_to_python(source):
    assert not assert_same(source)[0].compiled


def test_everyday_rates_never_call_python():
    for source in (
        "0.3 * np.exp(-20 * y / 100) * (y > 5)",
        "1 + math.cos(2 * math.pi * y / 365)",
        "max(0, y - 1)",
    ):
        assert assert_same(source)[1] == 1


def test_machine_code_has_its_own_arrays():
    table = np.arange(400_000.0)[::2]
    linked = native(lambda n: table[n], (("n", int),))
    table[:] = 0
    assert call(linked, [5]) == 10 and call(native(lambda n: table[n], (("n", int),)), [5]) == 0


def test_values_that_compare_equal_are_not_confused():
    def linked(value):
        return native(lambda x: math.copysign(x, value) * (value + value), (("x", float),))

    assert [call(linked(each), [1.0]) for each in (True, np.True_)] == [2, 1]
    assert linked(0.0).address != linked(-0.0).address


def combined(parts):
    """Operations that round exactly, so that a difference in the last digit cannot grow into a failure."""
    operators = st.sampled_from(["+", "-", "*", "/", "//", "%", "<", "<=", "==", "!=", "&", "|", "and", "or"])
    of_one = "-{} ~{} +{} (not{}) abs({}) int({}) float({}) bool({}) round({}) math.ceil({}) np.floor({}) np.sign({})"
    of_one += (
        " np.square({}) np.sqrt({}) np.abs({}) np.float32({}) np.round({}) np.logical_not({}) ({}%3)**-1"
    )
    tables = st.sampled_from(["strided", "small", "tiny", "longs", "singles", "flags", "mixed", "big_endian"])
    of_two = st.sampled_from(
        ["min", "max", "np.minimum", "np.maximum", "np.add", "np.mod", "np.logical_or", "np.divide"]
    )
    return st.one_of(
        st.builds("({} {} {})".format, parts, operators, parts),
        st.builds("({} {} {})".format, parts, operators, parts),
        st.builds(lambda form, part: f"({form.format(f'({part})')})", st.sampled_from(of_one.split()), parts),
        st.builds("{}({}, {})".format, of_two, parts, parts),
        st.builds("{}[{}]".format, tables, parts | st.just("n")),
        st.builds("(int({}) % 9) ** (int({}) % 40)".format, parts, parts).map("({})".format),
        st.builds("({} if {} else {})".format, parts, parts, parts),
        st.builds("{}({}, {}, {})".format, st.sampled_from(["np.where", "np.clip"]), parts, parts, parts),
    )


LEAVES = (
    "x y n flag x y n 0 1 2 -3 300 0.5 -0.0 True 2**40 np.uint8(200) np.float32(0.1) np.True_ np.int64(3)"
)
EXPRESSIONS = st.recursive(st.sampled_from(LEAVES.split()).map("({})".format), combined, max_leaves=8)


@settings(max_examples=40)
@given(EXPRESSIONS)
def test_generated_expressions(source):
    assert_same(source, rel=0)


@pytest.mark.slow
@settings(max_examples=1500)
@given(EXPRESSIONS)
def test_many_generated_expressions(source):
    assert_same(source, rel=0)
