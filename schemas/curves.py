"""Another name for `sabr_client.schemas.curves`."""

from sabr_client.schemas.curves import *  # noqa: F403
