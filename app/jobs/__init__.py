"""Durable calibration jobs. DBOS queues their pieces; our own tables hold all that users see."""
