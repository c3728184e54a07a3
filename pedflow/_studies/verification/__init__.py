"""Verification: whether a model does what any model of a crowd must do.

`standard_tests.py` has the field's standard tests, which `pedflow verify` runs. Their judges are in
`components.py` and `crowds.py`. `properties.py` has `check_model`, which tries conservation and the
limits of speed on scenarios drawn at random.
"""
