"""Another name for `sabr_client.schemas.cubes`."""

from sabr_client.schemas.cubes import *  # noqa: F403
