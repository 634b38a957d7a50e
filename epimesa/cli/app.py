"""`epimesa app`."""

import contextlib
import webbrowser

import click

_LOOPBACK = "127.0.0.1"


@click.command()
@click.argument("scenarios", nargs=-1, metavar="[SCENARIO]...")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="0 takes any that is free.  [default: the first free one from 8765]",
)
@click.option(
    "--host",
    default=_LOOPBACK,
    show_default=True,
    metavar="ADDRESS",
    help="0.0.0.0 lets other machines in, with no password.",
)
@click.option("--no-open", is_flag=True, help="Do not open a browser.")
def app(scenarios: tuple[str, ...], port: int | None, host: str, no_open: bool) -> None:
    """Watch, steer and compare models in the browser.

    SCENARIO is a name from `epimesa list`, or file.py:Class. The first is opened; without any, the gallery is.
    """
    from epimesa.app.server import serve
    from epimesa.app.steering.configuration import Configuration

    def announce(address: str) -> None:
        click.echo(f"The app is at {address} (Ctrl-C stops it)")
        if not no_open:
            webbrowser.open(address)

    configs = [Configuration.of(name) for name in scenarios]
    with contextlib.suppress(KeyboardInterrupt):  # the ordinary way to end
        serve(configs, host, port, announce)
