"""The coordinator's and the calibration runner's chores, a step at a time and in this process."""

import logging

import mlflow
import pytest

from myoloop.decoding import Recipe
from myoloop.service.jobs.context import Context
from myoloop.service.processes.registry_sync import RegistrySync
from myoloop.service.processes.warm_up import ClassifierWarmUp
from myoloop.service.store import events, subjects
from myoloop.service.store.subjects import Champion
from myoloop.training.bundles import train_bundle
from tests.registry import behaviour
from tests.service.harness import WEARER, bundle_of, make_project, register


@pytest.fixture
def context(tmp_path):
    context = Context.of(make_project(tmp_path))
    context.database.migrate()
    RegistrySync(context).step()
    return context


def test_a_rollback_during_a_slow_fetch_is_not_undone(context, monkeypatch):
    first = context.registry.champions()["sim"]
    second = register(context.project, bundle_of("sim", repetitions=5))

    def overtaken_by_two_jobs(*_):
        context.registry.rollback("sim")
        for version in (second, first):
            with context.database.write() as connection:
                champion = Champion(version.version, version.bundle_id)
                subjects.set_champion(connection, "sim", champion)

    monkeypatch.setattr(Context, "cache_version", overtaken_by_two_jobs)
    RegistrySync(context).step()
    assert context.registry.champions()["sim"].version == "1"
    with context.database.read() as connection:
        assert subjects.read(connection, "sim").champion.version == "1"


def test_an_alias_moved_to_a_retrained_version_is_refused(context):
    retrained = behaviour.register(context.registry, "sim", 1, "retrained", parent_version="1")
    client = mlflow.MlflowClient(context.registry.uri, context.registry.uri)
    client.set_registered_model_alias("myoloop-sim", "champion", retrained.version)
    RegistrySync(context).step()
    with context.database.read() as connection:
        assert subjects.read(connection, "sim").champion.version == "1"
        assert events.read(connection, "sim", 1)[0].cause == "not_promotable"


def test_each_champions_classifier_is_warmed_up_once(context, caplog):
    for subject in "ab":
        data = WEARER.subject(subject, repetitions=2, heldout=0)
        register(context.project, train_bundle(data, Recipe(("MAV",), "knn")))
    RegistrySync(context).step()
    warm_up = ClassifierWarmUp(context)
    with caplog.at_level(logging.INFO, "myoloop"):
        for _ in range(3):
            warm_up.step()
    ready = [each.fields["classifier"] for each in caplog.records if each.msg == "classifier_ready"]
    assert sorted(ready) == sorted(["knn", bundle_of("sim").recipe.classifier])
