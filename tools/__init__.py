"""What keeps the manual true to the code. `make docs` runs it, and the tests check its work."""
