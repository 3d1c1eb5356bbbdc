"""An MLflow upgrade, simulated by taking a registry back through MLflow's last migration."""

import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic import command
from mlflow.store.db.utils import _get_alembic_config

from myoloop.project.folder import Project
from myoloop.registry import upgrades
from myoloop.registry.models import Registry
from myoloop.registry.records import RegistryUnavailable
from tests.registry.behaviour import register
from tests.stages.projects import give_empty_registry


def dump(path):
    with closing(sqlite3.connect(path)) as database:
        return list(database.iterdump())


@pytest.fixture
def old(tmp_path):
    made = Registry(give_empty_registry(Project(tmp_path / "made")))
    made.promote("s", register(made, "s"))
    project = Project(shutil.copytree(made.project.root, tmp_path / "old 100%"))
    with sa.create_engine(project.mlflow_uri, poolclass=sa.NullPool).begin() as connection:
        config = _get_alembic_config(project.mlflow_uri)
        config.attributes["connection"] = connection
        command.downgrade(config, upgrades._revisions()[1])
    return project


def test_it_is_backed_up_and_migrated_under_an_open_connection(old, tmp_path):
    before = dump(old.embedded_mlflow_file)
    with closing(sqlite3.connect(old.embedded_mlflow_file)) as service:
        assert service.execute("SELECT count(*) FROM model_versions").fetchall() == [(1,)]
        registry = Registry(old)
        registry.load(registry.champions()["s"], tmp_path / "bundle")
        register(registry, "s", 1)
        assert service.execute("SELECT count(*) FROM model_versions").fetchall() == [(2,)]
    [backup] = old.state_dir.glob("replaced/*/*")
    assert dump(backup) == before


def test_a_migration_that_dies_halfway_costs_nothing_and_is_not_repeated_at_once(old, monkeypatch):
    before, runs = dump(old.embedded_mlflow_file), []

    def die(arguments, **_):
        runs.append(arguments)
        with sa.create_engine(arguments[-1], poolclass=sa.NullPool).begin() as connection:
            connection.exec_driver_sql("DROP TABLE model_versions")
        return subprocess.CompletedProcess(arguments, 1, "", "OSError: No space left on device")

    monkeypatch.setattr(upgrades.subprocess, "run", die)
    for _ in range(2):
        with pytest.raises(RegistryUnavailable, match=r"is unchanged.*No space left"):
            Registry(old).champions()
    assert (dump(old.embedded_mlflow_file), len(runs)) == (before, 1)


def test_one_from_a_newer_mlflow_is_left_alone_and_the_way_back_is_named(tmp_path):
    project = give_empty_registry(Project(tmp_path))
    (project.state_dir / "replaced" / f"before-upgrade-{upgrades._revisions()[0]}").mkdir(
        parents=True
    )
    with closing(sqlite3.connect(project.embedded_mlflow_file)) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'future'")
    with pytest.raises(
        RegistryUnavailable, match=r"newer MLflow.*myoloop restore .*before-upgrade"
    ):
        Registry(project).champions()
