"""Writing down every path through a function as LLVM code, in which every value is a double."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from epimesa.compiled.effort import hearing_ctrl_c
from epimesa.compiled.functions.calls import NativeFunction

Value = Any  # a constant float, or an LLVM value

_MOST_PATHS = 1000
_MOST_INSTRUCTIONS = 8000
_MOST_STEPS = 300_000
_DOUBLE, _LONG = ir.DoubleType(), ir.IntType(64)
_PROTOTYPE = ir.FunctionType(_DOUBLE, [_DOUBLE.as_pointer()])
_INTRINSICS = ("floor", "ceil", "trunc", "rint", "fabs", "sqrt", "copysign")
_serial_numbers = itertools.count()


class Untranslatable(Exception):
    """The function does something whose meaning is not written out in this package."""


class Trace:
    """The code of one function. `fallback` gets the calls that the code cannot answer."""

    def __init__(self, fallback: NativeFunction) -> None:
        self._fallback = fallback
        self._name = f"epimesa_formula_{next(_serial_numbers)}"
        with global_compiler_lock:
            self._library = cpu_target.target_context.codegen().create_library(self._name)
        self._function = ir.Function(self._library.create_ir_module(self._name), _PROTOTYPE, self._name)
        self._builder = ir.IRBuilder(self._function.append_basic_block())
        self._give_up = self._function.append_basic_block()
        handing_over = ir.IRBuilder(self._give_up)
        target = handing_over.inttoptr(_LONG(fallback.address), _PROTOTYPE.as_pointer())
        handing_over.ret(handing_over.call(target, self._function.args))
        self._tables: dict[bytes, int] = {}
        self._steps = self._instructions = 0
        # What the present path has computed and decided. A path that branches off starts with a copy, so
        # running the function again writes nothing until it has passed that branch.
        self._known: dict[Any, Any] = {}
        self._paths: list[tuple[Any, dict[Any, Any]]] = [(self._builder.block, {})]
        self._ranges: dict[int, tuple[float, float]] = {}

    def follow_all_paths(self, call: Callable[[], Value]) -> None:
        returns = False
        for block, known in self._paths:  # grows as it goes
            self._builder.position_at_end(block)
            self._known, self._ranges = known, {}
            try:
                result = call()
            except (ArithmeticError, LookupError, ValueError, AssertionError):
                self._builder.branch(self._give_up)  # Python raises it again, if this path is ever taken
            except Exception as error:
                raise Untranslatable from error
            else:
                self._builder.ret(_as_ir(result))
                returns = True
        if not returns:
            raise Untranslatable

    def assemble(self) -> NativeFunction:
        with global_compiler_lock, hearing_ctrl_c():
            self._library.add_ir_module(self._function.module)
            address = self._library.get_pointer_to_function(self._name)
        return NativeFunction(address, True, (self._library, self._tables, self._fallback))

    def _once(self, what: Any, operands: Iterable[Value], write: Callable[..., Any]) -> Any:
        operands = list(operands)
        key = (what, *(id(each) if isinstance(each, ir.Value) else repr(each) for each in operands))
        self._steps += 1
        if key not in self._known:
            self._instructions += 1
            self._known[key] = write(*map(_as_ir, operands))
        if self._steps > _MOST_STEPS or self._instructions > _MOST_INSTRUCTIONS:
            raise Untranslatable
        return self._known[key]

    def argument(self, position: int) -> Value:
        builder, (pointer,) = self._builder, self._function.args
        return self._once(position, (), lambda: builder.load(builder.gep(pointer, [_LONG(position)])))

    def arithmetic(self, instruction: str, *operands: Value) -> Value:
        """One of fadd, fsub, fmul, fdiv and fneg."""
        return self._once(instruction, operands, getattr(self._builder, instruction))

    def bitwise(self, instruction: str, *operands: Value) -> Value:
        builder = self._builder

        def write(*values: Any) -> Any:
            result = getattr(builder, instruction)(*(builder.fptosi(each, _LONG) for each in values))
            return builder.sitofp(result, _DOUBLE)

        return self._once(instruction, operands, write)

    def compare(self, relation: str, left: Value, right: Value) -> Value:
        """1 or 0. NaN is unequal to everything, and nothing else."""
        builder = self._builder
        test = builder.fcmp_unordered if relation == "!=" else builder.fcmp_ordered
        return self._once(relation, (left, right), lambda a, b: builder.uitofp(test(relation, a, b), _DOUBLE))

    def select(self, condition: Value, yes: Value, no: Value) -> Value:
        return self._once(
            "select", (condition, yes, no), lambda c, a, b: self._builder.select(self._is_true(c), a, b)
        )

    def single(self, value: Value) -> Value:
        """Rounded to a float32."""
        builder = self._builder
        return self._once(
            "single", [value], lambda x: builder.fpext(builder.fptrunc(x, ir.FloatType()), _DOUBLE)
        )

    def call(self, name: str, *operands: Value) -> Value:
        """A function of C's mathematical library."""

        def write(*values: Any) -> Any:
            if name not in _INTRINSICS and not llvm.address_of_symbol(name):
                raise Untranslatable
            prototype = ir.FunctionType(_DOUBLE, [_DOUBLE] * len(values))
            symbol = f"llvm.{name}.f64" if name in _INTRINSICS else name
            return self._builder.call(
                cgutils.get_or_insert_function(self._function.module, prototype, symbol), values
            )

        return self._once(name, operands, write)

    def table(self, values: np.ndarray) -> int:
        """The address of a copy of these values, in C order, which lasts as long as the code."""
        data = np.asarray(values, np.float64).tobytes()
        return self._tables.setdefault(data, np.frombuffer(data).ctypes.data)

    def load(self, table: int, index: Value) -> Value:
        """The index must be in bounds."""
        builder = self._builder

        def write(position: Any) -> Any:
            start = builder.inttoptr(_LONG(table), _DOUBLE.as_pointer())
            return builder.load(builder.gep(start, [builder.fptosi(position, _LONG)]))

        return self._once(("load", table), [index], write)

    def require(self, condition: Value) -> None:
        """Hand the call to Python unless this holds."""

        def write(value: Any) -> None:
            onward = self._function.append_basic_block()
            self._builder.cbranch(self._is_true(value), onward, self._give_up)
            self._builder.position_at_end(onward)

        self._once("require", [condition], write)

    def require_between(self, value: Value, low: float, high: float) -> None:
        if not (isinstance(value, float) and low <= value <= high):
            self.require(self.compare(">=", value, low))
            self.require(self.compare("<=", value, high))

    def choose(self, value: Value, options: Iterable[int]) -> int:
        """Which of these the value is on the present path. Each gets a path, and any other goes to Python."""
        key = ("choice", id(value), options := tuple(options))
        if key not in self._known:
            if not options or len(self._paths) + len(options) > _MOST_PATHS:
                raise Untranslatable
            self.require_between(value, min(options), max(options))
            switch = self._builder.switch(self._builder.fptosi(value, _LONG), self._give_up)
            blocks = [self._function.append_basic_block() for _ in options]
            for option, block in zip(options, blocks, strict=True):
                switch.add_case(_LONG(option), block)
                if block is not blocks[0]:
                    self._paths.append((block, {**self._known, key: option}))
            self._builder.position_at_end(blocks[0])
            self._known[key] = options[0]
        return int(self._known[key])

    def decide(self, condition: Value, threshold: tuple[Value, str, float] | None) -> bool:
        """Whether a condition holds on the present path. A `threshold` says that it is `value < 5`, say.

        After `t < 5` there is no need of a path for `t >= 7`. Otherwise n thresholds would make 2ⁿ paths.
        """
        if threshold is None:
            return bool(self.choose(condition, (1, 0)))
        value, relation, limit = threshold
        low, high = self._ranges.get(id(value), (-math.inf, math.inf))
        last_below = limit if relation in ("<=", ">") else math.nextafter(limit, -math.inf)
        below, above = (low, min(high, last_below)), (max(low, math.nextafter(last_below, math.inf)), high)
        ranges = {1: below, 0: above} if "<" in relation else {1: above, 0: below}
        answer = self.choose(condition, [each for each, (start, end) in ranges.items() if start <= end])
        self._ranges[id(value)] = ranges[answer]
        return bool(answer)

    def _is_true(self, value: Any) -> Any:
        return self._builder.fcmp_unordered("!=", value, _DOUBLE(0.0))


def _as_ir(value: Value) -> Any:
    return value if isinstance(value, ir.Value) else _DOUBLE(float(value))
