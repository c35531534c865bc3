"""Starting and stopping Dagster's webserver and daemon for one home folder."""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack

from liptp_assets.defs.host import AS_CHILD
from liptp_assets.defs.instance import instance_folder, open_instance
from liptp_assets.defs.mapping import SERVED_VARIABLE
from liptp_assets.defs.recovery import running_owners
from liptp_assets.errors import InputError
from liptp_assets.home.atomic import write_text
from liptp_assets.home.layout import HOME_VARIABLE, Home
from liptp_assets.home.serving import serving_results

HOST = "127.0.0.1"
_SHUTDOWN_SECONDS = 30


def serve(home: Home, port: int, on_ready: Callable[[str], None]) -> None:
    """Serve until interrupted. ``on_ready`` is given the address once the UI answers."""
    if home.is_locked("serve"):
        raise InputError.at(home.root, "is being served already", "Stop that `liptp serve` first")
    with home.lock("serve"), ExitStack() as services:
        _require_free(port)
        with socket.create_server((HOST, 0)) as probe:
            ui = probe.getsockname()
            services.enter_context(serving_results(home.results, (HOST, port), ui))
        with open_instance(home) as instance:
            running_owners(instance, home, is_starting_up=True)
        workspace = instance_folder(home) / "workspace.yaml"
        location = {"module_name": "liptp_assets.definitions", "location_name": "liptp"}
        write_text(workspace, json.dumps({"load_from": [{"python_module": location}]}))
        shared = ["--workspace", str(workspace), "--log-level", "warning"]
        shared += ["--code-server-log-level", "error"]
        listening = ["--host", HOST, "--port", str(ui[1]), "--dagster-log-level", "warning"]
        processes = {
            "webserver": _start(home, services, ["dagster-webserver", *shared, *listening]),
            "daemon": _start(home, services, ["dagster-daemon", "run", *shared]),
        }
        is_ready = False
        while True:
            for name, process in processes.items():
                if process.poll() is not None:
                    raise ChildProcessError(f"Dagster's {name} has stopped; its messages are above")
            if not is_ready and (is_ready := _answers(ui[1])):
                on_ready(f"http://{HOST}:{port}")
            time.sleep(0.3)


def _start(home: Home, services: ExitStack, arguments: Sequence[str]) -> subprocess.Popen[bytes]:
    variables = {
        "DAGSTER_HOME": str(instance_folder(home)),
        HOME_VARIABLE: str(home.root),
        SERVED_VARIABLE: AS_CHILD,
    }
    process = subprocess.Popen(
        [sys.executable, "-m", "liptp_assets.defs.host", *arguments],
        stdin=subprocess.PIPE,
        cwd=instance_folder(home),
        env=os.environ | variables,
    )
    services.callback(_stop, process)
    return process


def _stop(process: subprocess.Popen[bytes]) -> None:
    try:
        process.communicate(timeout=_SHUTDOWN_SECONDS)  # Closes its input, which asks it to end.
    except subprocess.TimeoutExpired:
        process.kill()


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        problem = f"cannot be used ({os.strerror(error.errno or 0)})"
        raise InputError.at(f"Port {port}", problem, "Choose another with --port") from None


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
