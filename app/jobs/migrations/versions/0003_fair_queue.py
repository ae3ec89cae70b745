"""Turns for pieces, the work and the start of a job, workers' leases, and a table to probe."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("sabr_jobs", sa.Column("work_seconds", sa.Double))
    op.add_column("sabr_jobs", sa.Column("started_at", sa.Double))
    op.add_column("sabr_pieces", sa.Column("turn", sa.Integer, nullable=False, server_default="0"))
    op.add_column("sabr_workers", sa.Column("alive_until", sa.Double))
    op.create_table("sabr_probes", sa.Column("filler", sa.Text, nullable=False))
