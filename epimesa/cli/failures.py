"""Turning what goes wrong in a command into one clear line."""

from typing import Any

import click

from epimesa.cli.interrupts import INTERRUPTED


class Commands(click.Group):
    """A group whose commands need not catch anything."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except (Exception, KeyboardInterrupt) as error:
            # An import that is interrupted may raise an error of its own.
            if isinstance(error, KeyboardInterrupt) or isinstance(error.__cause__, KeyboardInterrupt):
                click.echo("Interrupted.", err=True)
                ctx.exit(INTERRUPTED)
            from epimesa.support.explaining import explain  # which imports NumPy

            message = explain(error, " `epimesa --traceback ...` shows the calls.")
            if message is None or ctx.params.get("traceback"):
                raise
            raise click.ClickException(message) from None
