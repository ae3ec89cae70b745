"""The tables of the first release.

That release kept no revision. Its databases are adopted by creating only what is missing, which
also completes one whose first start was cut short.
"""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "sabr_jobs",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("plan_digest", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("smile_count", sa.Integer, nullable=False),
        sa.Column("smiles_done", sa.Integer, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("finished_at", sa.Double),
        sa.Column("error", sa.Text),
        sa.UniqueConstraint("owner", "idempotency_key"),
        if_not_exists=True,
    )
    op.create_index("ix_sabr_jobs_status", "sabr_jobs", ["status"], if_not_exists=True)
    op.create_table(
        "sabr_documents",
        sa.Column("job_id", sa.Text, primary_key=True),
        sa.Column("plan", sa.Text, nullable=False),
        sa.Column("result", sa.Text),
        if_not_exists=True,
    )
    op.create_table(
        "sabr_pieces",
        sa.Column("job_id", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("borrows", sa.Boolean, nullable=False),
        sa.Column("indices", sa.Text, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("results", sa.Text),
        if_not_exists=True,
    )
    op.create_table(
        "sabr_workers",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("beats", sa.BigInteger, nullable=False),
        if_not_exists=True,
    )
