"""Errors, option checks, threads, progress and executors: what every other layer needs."""
