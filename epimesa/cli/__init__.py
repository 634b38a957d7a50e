"""The `epimesa` command. Each subcommand has a file of its own, which is imported only when it is used."""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn

from epimesa.cli.interrupts import exiting_at_ctrl_c
from epimesa.support.importing import on_first_use

if TYPE_CHECKING:
    from epimesa.cli.commands import cli
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = ["cli", "main"]


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    with exiting_at_ctrl_c():
        from epimesa.cli.commands import cli
        from epimesa.support.printing import SPELL_OUT

    # A terminal that cannot show a Greek letter must not cost the user a finished run.
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors=SPELL_OUT)
    cli.main(arguments, prog_name="epimesa")
