"""The command `pedflow upscale`."""
