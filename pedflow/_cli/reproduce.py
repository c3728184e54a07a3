"""The command `pedflow reproduce`."""
