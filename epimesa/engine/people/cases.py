"""The record of who infected whom. A case is one person's one spell of infection."""

from epimesa.compiled.jit import inline
from epimesa.engine.basics import append
from epimesa.engine.run import Run


@inline
def open_case(run: Run, row: int, place: int, parent: int, layer: int) -> None:
    run.people.case[row] = run.cases.size
    append(run, run.cases, run.people.ids[row], parent, place, layer)
