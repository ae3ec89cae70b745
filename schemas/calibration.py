"""Another name for `sabr_client.schemas.calibration`."""

from sabr_client.schemas.calibration import *  # noqa: F403
