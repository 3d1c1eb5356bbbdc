"""Start MLflow's own UI on a project's registry."""

import os
import socket

from myoloop._core.errors import MyoloopError
from myoloop.project.folder import Project
from myoloop.registry import connection


def serve_ui(project: Project, port: int) -> None:
    """Run ``mlflow server``, on loopback only: it has no keys, and holds people's signal."""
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
    from mlflow.cli import server  # slow

    options = ["--host=127.0.0.1", f"--port={port}", "--workers=1", "--no-serve-artifacts"]
    options.append(f"--default-artifact-root={connection.artifacts_dir(project).as_uri()}")
    server.main(options, "mlflow server")
