"""Another name for `sabr_client.schemas.examples`."""

from sabr_client.schemas.examples import *  # noqa: F403
