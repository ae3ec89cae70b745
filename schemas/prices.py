"""Another name for `sabr_client.schemas.prices`."""

from sabr_client.schemas.prices import *  # noqa: F403
