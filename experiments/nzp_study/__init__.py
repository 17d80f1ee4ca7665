"""Runs studies of nzp and reports on them."""
