"""The keys of a scenario's [upscale] table."""

from pedflow._parameters import Parameters


class Upscale(Parameters):
    pass
