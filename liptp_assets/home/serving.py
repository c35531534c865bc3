"""One port for the reports under ``/results/`` and, passed through unread, for Dagster's UI.

A browser follows no link from Dagster's pages to a local file, and Dagster serves no files.
"""

import re
import select
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from liptp_assets.home.index import RESULTS_ROUTE

_ASKS_FOR_RESULTS = re.compile(f"(GET|HEAD) {RESULTS_ROUTE}[/? ]".encode())
_CHUNK_BYTES = 1 << 16


class _Front(ThreadingHTTPServer):
    request_queue_size = 128  # The UI opens many connections at once.
    results: Path
    ui: tuple[str, int]


class _Handler(SimpleHTTPRequestHandler):
    server: _Front
    disable_nagle_algorithm = True

    def handle(self) -> None:
        """A browser sends one request at a time, and may use a connection for both kinds."""
        browser, self.directory = self.connection, str(self.server.results)
        with suppress(OSError), socket.create_connection(self.server.ui) as ui:
            ui.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                for sender in select.select([ui, browser], [], [])[0]:
                    if not (waiting := sender.recv(_CHUNK_BYTES, socket.MSG_PEEK)):
                        return
                    if sender is browser and _ASKS_FOR_RESULTS.match(waiting):
                        return self.handle_one_request()
                    (ui if sender is browser else browser).sendall(sender.recv(len(waiting)))

    def translate_path(self, path: str) -> str:
        return super().translate_path(path.removeprefix(RESULTS_ROUTE))

    def send_head(self) -> Any:
        path = Path(self.translate_path(self.path)).resolve()
        if path.is_relative_to(self.server.results.resolve()):
            return super().send_head()
        return self.send_error(404)

    def end_headers(self) -> None:
        # Anyone may save a page among the results; it must not be able to steer Dagster.
        self.send_header("Content-Security-Policy", "sandbox allow-scripts allow-downloads")
        self.send_header("Cache-Control", "no-cache")
        super().end_headers()

    def log_message(self, *_: Any, **__: Any) -> None:
        pass


@contextmanager
def serving_results(results: Path, address: tuple[str, int], ui: tuple[str, int]) -> Iterator[None]:
    with _Front(address, _Handler) as server:
        server.results, server.ui = results, ui
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
