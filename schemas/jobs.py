"""Another name for `sabr_client.schemas.jobs`."""

from sabr_client.schemas.jobs import *  # noqa: F403
