"""``results/`` over HTTP, since a browser follows no link from Dagster's pages to a local file."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from liptp_assets.home.atomic import write_json
from liptp_assets.home.layout import Home


class _Results(SimpleHTTPRequestHandler):
    def send_head(self) -> Any:
        path = Path(self.translate_path(self.path)).resolve()
        if path.is_relative_to(Path(self.directory).resolve()):
            return super().send_head()
        return self.send_error(404)

    def end_headers(self) -> None:
        # Anyone may save a page among the results; it must not be able to read the others.
        self.send_header("Content-Security-Policy", "sandbox allow-scripts allow-downloads")
        self.send_header("Cache-Control", "no-cache")
        super().end_headers()

    def log_message(self, *_: Any, **__: Any) -> None:
        pass


@contextmanager
def serving_results(home: Home, host: str, port: int) -> Iterator[str]:
    """Gives the address, which has another port if this one is taken."""
    handler = partial(_Results, directory=str(home.results))
    try:
        server = ThreadingHTTPServer((host, port), handler)
    except (OSError, OverflowError):
        server = ThreadingHTTPServer((host, 0), handler)
    with server:
        address = f"http://{host}:{server.server_port}/"
        write_json(home.store / "served.json", address)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield address
        finally:
            server.shutdown()
