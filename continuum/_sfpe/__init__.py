"""The hand calculation of fire engineers: the limit of a continuum whose queues take no room."""
