"""Another name for `sabr_client.schemas.risk`."""

from sabr_client.schemas.risk import *  # noqa: F403
