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
@click.option(
    "--allow-host",
    "allowed_hosts",
    multiple=True,
    metavar="NAME",
    help="A further name by which the app may be reached, such as a proxy's.",
)
@click.option("--no-open", is_flag=True, help="Do not open a browser.")
@click.option("--save-picture", is_flag=True, help="Only make each SCENARIO's picture for the gallery.")
def app(
    scenarios: tuple[str, ...],
    port: int | None,
    host: str,
    allowed_hosts: tuple[str, ...],
    no_open: bool,
    save_picture: bool,
) -> None:
    """Watch, steer and compare models in the browser.

    SCENARIO is a name from `epimesa list`, or file.py:Class. The first is opened; without any, the gallery is.
    """
    from epimesa.app.server import serve
    from epimesa.app.steering.configuration import Configuration
    from epimesa.app.thumbnails import save_thumbnail

    def announce(address: str) -> None:
        click.echo(f"The app is at {address} (Ctrl-C stops it)")
        if not no_open:
            webbrowser.open(address)

    configs = [Configuration.of(name) for name in scenarios]
    if save_picture:
        if not configs:
            raise click.UsageError("--save-picture needs a SCENARIO.")
        for config in configs:
            click.echo(f"Wrote {save_thumbnail(config)}")
        return
    with contextlib.suppress(KeyboardInterrupt):  # the ordinary way to end
        serve(configs, host, port, announce, allowed_hosts)
