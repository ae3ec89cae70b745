"""Another name for `sabr_client.schemas.caps`."""

from sabr_client.schemas.caps import *  # noqa: F403
