"""The command `pedflow calibrate`."""
