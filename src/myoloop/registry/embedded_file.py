"""Ask a copy of the embedded registry a few things. MLflow would migrate it first."""

import sqlite3

from myoloop.registry.records import model_name


def champion_runs(database: sqlite3.Connection) -> dict[str, str]:
    """The run of each subject's champion."""
    query = """
        SELECT tag.value, version.run_id FROM registered_model_aliases AS alias
        JOIN model_versions AS version USING (name, version)
        JOIN model_version_tags AS tag USING (name, version)
        WHERE alias.alias = 'champion' AND tag.key = 'subject'
    """
    return dict(database.execute(query).fetchall())


def has_subject(database: sqlite3.Connection, subject: str) -> bool:
    query = "SELECT 1 FROM tags WHERE key = 'myoloop.model' AND value = ? LIMIT 1"
    return bool(database.execute(query, (model_name(subject),)).fetchall())
