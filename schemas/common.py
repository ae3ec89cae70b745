"""Another name for `sabr_client.schemas.common`."""

from sabr_client.schemas.common import *  # noqa: F403
