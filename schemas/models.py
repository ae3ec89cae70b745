"""Another name for `sabr_client.schemas.models`."""

from sabr_client.schemas.models import *  # noqa: F403
