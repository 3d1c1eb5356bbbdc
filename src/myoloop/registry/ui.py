"""Start MLflow's own UI on a project's registry."""

import os
import socket
import sys

from myoloop._core.errors import MyoloopError
from myoloop.project.folder import Project
from myoloop.registry import connection


def serve_ui(project: Project, port: int) -> None:
    """Become ``mlflow server``, on loopback only: it has no keys, and holds people's signal."""
    uri = project.mlflow_uri
    if connection.is_server(uri):
        print(f"This project uses an MLflow server. Open {connection.without_password(uri)}")
        return
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError):
        raise MyoloopError(f"port {port} is not free. Choose another with --port.") from None
    with connection.reaching(uri):
        connection.connect(project)
    print(f"Starting the MLflow UI at http://127.0.0.1:{port} (Ctrl+C stops it)", flush=True)
    os.environ["MLFLOW_BACKEND_STORE_URI"] = uri  # not an argument, which every user could see
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    command = [sys.executable, "-m", "mlflow", "server", "--host=127.0.0.1", f"--port={port}"]
    command += ["--workers=1", "--no-serve-artifacts"]
    command.append(f"--default-artifact-root={connection.artifacts_dir(project).as_uri()}")
    os.execv(sys.executable, command)
