"""Users' formulas and conditions, as compiled code calls them."""

from epimesa.compiled.struct import Floats, Longs, Struct


class Formulas(Struct):
    values: Floats  # of those that parameters alone settle
    addresses: Longs  # of the others
    argument_start: Longs
    argument_source: Longs
    argument_index: Longs
    arguments: Floats  # scratch


class Triggers(Struct):
    count: int
    reads_time: bool
    formulas: Formulas
    holds: Longs
    due: Longs
