"""Users' formulas and conditions, as compiled code calls them."""

from epimesa.compiled.struct import Floats, Longs, Struct


class Formulas(Struct):
    values: Floats  # of those that parameters and the groups' columns settle
    stride: int  # from one group's values to the next one's; zero if no formula reads a column
    columns: Floats  # by column and group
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
