"""Another name for `sabr_client.schemas.stored`."""

from sabr_client.schemas.stored import *  # noqa: F403
