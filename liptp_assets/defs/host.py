"""Dagster's webserver or daemon as `liptp serve` starts them: ``python -m ... SERVICE ARGS``."""

import os
import signal
import sys
import threading
from typing import Any

import liptp_assets.defs.partitions  # noqa: F401 (lets this process understand LevelMapping)
from liptp_assets.pipeline.home import Home
from liptp_assets.pipeline.index import RESULTS_ROUTE


def _end_with_parent() -> None:
    """The parent holds our standard input open for as long as it lives and wants us."""
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def wait() -> None:
        os.read(lifeline, 1)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=wait, daemon=True).start()


def _run_webserver() -> None:
    """Also serves ``results/``, since a browser follows no link from a page to a local file."""
    from dagster_webserver import cli
    from starlette.routing import Mount
    from starlette.staticfiles import StaticFiles

    class SandboxedFiles(StaticFiles):
        def file_response(self, *arguments: Any, **options: Any) -> Any:
            response = super().file_response(*arguments, **options)
            # Anyone may save a page among the results; it must not be able to steer Dagster.
            response.headers["Content-Security-Policy"] = "sandbox allow-scripts allow-downloads"
            response.headers["Cache-Control"] = "no-cache"
            return response

    create_app = cli.create_app_from_workspace_process_context

    def create_app_with_results(*arguments: Any, **options: Any) -> Any:
        app = create_app(*arguments, **options)
        files = SandboxedFiles(directory=Home.find().results, html=True)
        app.routes.insert(0, Mount(RESULTS_ROUTE, files))
        return app

    cli.create_app_from_workspace_process_context = create_app_with_results
    cli.main()


def _run_daemon() -> None:
    from dagster._daemon.cli import main

    main()


if __name__ == "__main__":
    _end_with_parent()
    {"webserver": _run_webserver, "daemon": _run_daemon}[sys.argv.pop(1)]()
