"""Serves the live view to this machine alone."""

import importlib.util
import os
import socket
import sys
import types
import warnings
from collections.abc import Callable

from gridflock.abm.scenario.schema import Scenario
from gridflock.common.errors import InputError

_LOOPBACK = "127.0.0.1"
_APP = "gridflock_live_page"
_NEEDED = ("solara", "uvicorn", "altair")
# Solara reads these as it is imported. In production mode it makes no call home to check its installation, and its
# check for a newer version belongs to its own command, which is not used here.
_SOLARA = {
    "SOLARA_APP": _APP,
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_THEME_SHOW_BANNER": "false",
}


def serve(scenario: Scenario, port: int, on_ready: Callable[[str], object]) -> None:
    """Run until interrupted. Port 0 takes a free one. `on_ready` is given the address."""
    if not all(map(importlib.util.find_spec, _NEEDED)):
        raise InputError("--live needs the optional extra `live`. In gridflock's folder, run: pip install '.[live]'")
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(f"--port {port}: cannot listen there ({error.strerror}). Choose another, or 0.") from None
    with listener:
        os.environ.update(_SOLARA)
        for remark in (r".*`use_state` found despite early return", "Cookies with samesite=none"):
            warnings.filterwarnings("ignore", remark)  # Solara's, on Mesa's code and on embedding: no user's concern
        _register_page(scenario)
        import uvicorn
        from solara.server.starlette import app
        from starlette.middleware.trustedhost import TrustedHostMiddleware

        from gridflock.abm.viewer.live import closing

        # Checking the host's name keeps out web pages that point a name of their own at this machine.
        guarded = TrustedHostMiddleware(app, allowed_hosts=[_LOOPBACK, "localhost"])
        server = uvicorn.Server(uvicorn.Config(guarded, loop="asyncio", log_level="error", timeout_graceful_shutdown=2))
        on_ready(f"http://{_LOOPBACK}:{listener.getsockname()[1]}/")
        try:
            server.run(sockets=[listener])
        finally:
            closing.set()


def _register_page(scenario: Scenario) -> None:
    """Solara finds its page by the name of a module, so the scenario reaches it in one."""
    from gridflock.abm.viewer.live import LiveView

    module = sys.modules[_APP] = types.ModuleType(_APP)
    module.__dict__.update(page=LiveView(scenario), __file__=__file__)
