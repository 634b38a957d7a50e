"""Solara's page needs scripts that come with the `offline` extra, or else from a CDN on first use."""

import re
from pathlib import Path
from typing import Any

import requests
import solara
from starlette.concurrency import run_in_threadpool
from starlette.responses import HTMLResponse

_SECONDS_TO_WAIT = 4
_SCRIPT = re.compile(r"@widgetti/solara-vuetify-app@[\d.]+/dist/solara-vuetify-app")
_WHAT_TO_INSTALL = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><title>epimesa</title><link rel="icon" href="data:,">
<body style="font: 20px/1.5 sans-serif; max-width: 36em; margin: 4em auto; padding: 0 1em">
<h1>The app needs one more package to work offline</h1>
<p>The page's scripts are not installed, and they cannot be fetched from the internet just now.
While you have a connection, install them:</p>
<pre style="padding: 1em; background: #f3f5f7">pip install "epimesa[offline]"</pre>
<p>Then reload this page. With a connection, reloading alone is enough.</p>
</body></html>
"""


def with_asset_check(application: Any) -> Any:
    """The same ASGI application, but with advice in place of a page that could not load."""

    async def checked(scope: Any, receive: Any, send: Any) -> None:
        is_the_page = scope["type"] == "http" and scope["path"] == "/"
        if is_the_page and not await run_in_threadpool(_assets_are_at_hand):
            await HTMLResponse(_WHAT_TO_INSTALL, status_code=503)(scope, receive, send)
        else:
            await application(scope, receive, send)

    return checked


def _assets_are_at_hand() -> bool:
    from solara.server import settings

    script = _main_script()
    if script is None or (
        solara.settings.assets.proxy and (settings.assets.proxy_cache_dir / script).is_file()
    ):
        return True
    try:
        with requests.get(
            solara.settings.assets.cdn + script, timeout=_SECONDS_TO_WAIT, stream=True
        ) as response:
            # The login page of a hotel's network answers too.
            return bool(response.ok and "html" not in response.headers.get("Content-Type", ""))
    except requests.RequestException:
        return False


def _main_script() -> str | None:
    """The path that this version of Solara asks for, or None if its page has changed beyond recognition."""
    template = Path(solara.__file__).parent / "server" / "templates" / "solara.html.j2"
    found = _SCRIPT.search(template.read_text(encoding="utf-8")) if template.is_file() else None
    return f"{found[0]}8.min.js" if found else None  # 8 is the major version of ipywidgets
