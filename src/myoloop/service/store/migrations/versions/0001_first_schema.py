"""Keys, subjects, retrained models, jobs, events and live streams."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    changes = op.create_table(
        "myoloop_changes",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("keys_revision", sa.BigInteger, nullable=False),
        sa.Column("forgotten_revision", sa.BigInteger, nullable=False),
    )
    op.bulk_insert(changes, [{"id": 1, "revision": 0, "keys_revision": 0, "forgotten_revision": 0}])
    op.create_table(
        "myoloop_keys",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("subjects", sa.JSON),
        sa.Column("created", sa.Double, nullable=False),
        sa.Column("revoked", sa.Double),
    )
    op.create_table(
        "myoloop_subjects",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("version", sa.Text),
        sa.Column("bundle_id", sa.Text),
        sa.Column("declared_mask", sa.Text),
        sa.Column("revision", sa.BigInteger, nullable=False, index=True),
    )
    op.create_table(
        "myoloop_models",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("parent_id", sa.Text, primary_key=True),
        sa.Column("mask", sa.Text, primary_key=True),
        sa.Column("parent_version", sa.Text, nullable=False),
        sa.Column("bundle_id", sa.Text, nullable=False),
        sa.Column("version", sa.Text),
        sa.Column("accuracy", sa.Double, nullable=False),
        sa.Column("standby_accuracy", sa.Double, nullable=False),
        sa.Column("job_id", sa.Text, nullable=False),
        sa.Column("used", sa.Double, nullable=False),
        sa.Column("retired", sa.Boolean, nullable=False),
    )
    op.create_table(
        "myoloop_jobs",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False, index=True),
        sa.Column("payload", sa.JSON, nullable=False),
        sa.Column("data", sa.LargeBinary),
        sa.Column("priority", sa.Integer, nullable=False),
        sa.Column("state", sa.Text, nullable=False, index=True),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("owner", sa.Text),
        sa.Column("due", sa.Double, nullable=False),
        sa.Column("result", sa.JSON),
        sa.Column("error", sa.Text),
        sa.Column("created", sa.Double, nullable=False),
        sa.Column("updated", sa.Double, nullable=False),
    )
    op.create_table(
        "myoloop_events",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("id", sa.BigInteger, primary_key=True),
        sa.Column("time", sa.Double, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("channel", sa.Integer),
        sa.Column("cause", sa.Text),
        sa.Column("detail", sa.JSON, nullable=False),
    )
    op.create_table(
        "myoloop_presences",
        sa.Column("stream", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, nullable=False, index=True),
        sa.Column("opened", sa.Double, nullable=False),
        sa.Column("seen", sa.Double, nullable=False),
        sa.Column("closed", sa.Boolean, nullable=False),
        sa.Column("state", sa.JSON, nullable=False),
    )
    op.create_table(
        "myoloop_watches",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("until", sa.Double, nullable=False, index=True),
        sa.Column("held_until", sa.Double, nullable=False),
        sa.Column("holder", sa.Text),
        sa.Column("outlook", sa.JSON),
    )
    op.create_table(
        "myoloop_frames",
        sa.Column("stream", sa.Text, primary_key=True),
        sa.Column("stop", sa.BigInteger, primary_key=True),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("time", sa.Double, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
