"""When people start, how fast they may walk where they are, and which stops they make.

Every level follows the same rules. `classes.py` divides the groups by what their people do next.
`single_people.py` applies the rules to particles, and `densities.py` to fields.
"""
