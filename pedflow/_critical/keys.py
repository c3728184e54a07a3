"""The keys of a scenario's [critical] table."""

from pedflow._parameters import Parameters


class Critical(Parameters):
    pass
