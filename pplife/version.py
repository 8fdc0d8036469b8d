"""The version of pplife."""

__version__ = "0.4.0"
