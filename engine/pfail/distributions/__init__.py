"""The distributions that a scenario can name, one file for each family.

Each is a subclass of `pfail.model.distribution.Distribution`, which says what a family declares.
"""
