"""Serving the app: on loopback unless told otherwise, without telemetry, and never as a blank page."""

import os
import socket
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from epimesa.app import served
from epimesa.app.assets import with_asset_check
from epimesa.app.origins import OwnSiteOnly
from epimesa.app.steering.configuration import Configuration
from epimesa.app.work import stop_all_work
from epimesa.calibration.feedback import CalibrationWarning
from epimesa.support.errors import EpimesaError

FIRST_PORT = 8765
_PORTS_TRIED = 20
_SECONDS_TO_STOP = 2


def serve(
    configs: Sequence[Configuration],
    host: str,
    port: int | None,
    on_ready: Callable[[str], None],
    allowed_hosts: Sequence[str] = (),
) -> None:
    """Serve until interrupted. `on_ready` is given the page's address."""
    with _listening(host, port) as listener:
        served.configs[:] = configs
        warnings.simplefilter("ignore", CalibrationWarning)  # the page shows them
        import uvicorn

        config = uvicorn.Config(
            OwnSiteOnly(_solara_application(), host, allowed_hosts),
            log_level="warning",
            timeout_graceful_shutdown=_SECONDS_TO_STOP,
            ws_per_message_deflate=False,  # frames are mostly PNG already
        )
        # Requests that come before the server runs wait in the socket. A text browser may never return.
        threading.Thread(target=on_ready, args=[_address(listener)], daemon=True).start()
        try:
            uvicorn.Server(config).run([listener])
        finally:
            stop_all_work(_SECONDS_TO_STOP)


def _solara_application() -> Any:
    """Importing the server patches ipywidgets and reads SOLARA_APP, so it waits until now."""
    from solara.server import settings

    os.environ["SOLARA_APP"] = served.__name__
    settings.telemetry.mixpanel_enable = False
    settings.main.mode = "production"  # which also leaves out the version check
    settings.theme.title, settings.theme.loader, settings.theme.show_banner = "epimesa", "plain", False
    settings.kernel.cull_timeout = "30m"  # for the models of a tab that went away without a word
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # matters only inside an iframe
    from solara.server import starlette

    return with_asset_check(starlette.app)


def _listening(host: str, port: int | None) -> socket.socket:
    """Without a port, the first free one from `FIRST_PORT` on."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for each in range(FIRST_PORT, FIRST_PORT + _PORTS_TRIED) if port is None else [port]:
        try:
            return socket.create_server((host, each), family=family)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
    raise EpimesaError(f"Cannot listen on {host}, port {each}: {cause}. Give another --port or --host.")


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    name = "localhost" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}/"
