"""Turning what goes wrong in a command into one clear line."""

from typing import Any

import click

from epimesa.support.explaining import explain

INTERRUPTED = 130  # as shells report Ctrl-C


class Commands(click.Group):
    """A group whose commands need not catch anything."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except Exception as error:
            message = explain(error, " `epimesa --traceback ...` shows the calls.")
            if message is None or ctx.params.get("traceback"):
                raise
            raise click.ClickException(message) from None
