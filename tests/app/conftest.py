import http.server
import threading

import pytest


class _StandIn(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.send_response(self.server.status)
        self.send_header("Content-Type", self.server.content_type)
        self.end_headers()

    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def cdn():
    """A stand-in for Solara's CDN, on loopback. It is out of order until its `status` is changed."""
    with http.server.HTTPServer(("127.0.0.1", 0), _StandIn) as server:
        server.asked, server.status, server.content_type = [], 404, "text/javascript"
        server.address = f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server
        server.shutdown()
