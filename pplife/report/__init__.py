"""Printed tables and files."""
