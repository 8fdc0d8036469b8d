"""The version of pplife."""

__version__ = "0.3.0"
