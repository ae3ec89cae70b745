"""Another name for `sabr_client.schemas.files`."""

from sabr_client.schemas.files import *  # noqa: F403
