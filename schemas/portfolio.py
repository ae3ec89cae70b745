"""Another name for `sabr_client.schemas.portfolio`."""

from sabr_client.schemas.portfolio import *  # noqa: F403
