"""Another name for `sabr_client.schemas.points`."""

from sabr_client.schemas.points import *  # noqa: F403
