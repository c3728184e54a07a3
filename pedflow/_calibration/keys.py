"""The keys of a scenario's [calibration] table."""

from pedflow._parameters import Parameters


class Calibration(Parameters):
    pass
