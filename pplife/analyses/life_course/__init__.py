"""The life course: births and moves between states in one table, and scenarios for the moves."""
