"""Why a subject's champion is not the model being served, and its state of adaptation."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.add_column("myoloop_subjects", sa.Column("refusal", sa.JSON(none_as_null=True)))
    op.add_column("myoloop_subjects", sa.Column("adaptation", sa.JSON(none_as_null=True)))
