"""Walkers in a single file, each of whom reacts only to the one ahead."""
