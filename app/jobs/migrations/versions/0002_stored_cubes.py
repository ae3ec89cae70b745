"""Stored cubes, the cube that a job published, and jobs that value a book."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column(
        "sabr_jobs", sa.Column("kind", sa.Text, nullable=False, server_default="calibration")
    )
    op.add_column("sabr_jobs", sa.Column("cube", sa.Text))
    op.create_table(
        "sabr_cubes",
        sa.Column("owner", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("smile_count", sa.Integer, nullable=False),
        sa.Column("failed", sa.Integer, nullable=False),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("document", sa.Text),
    )
