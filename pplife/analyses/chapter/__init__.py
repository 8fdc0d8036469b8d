"""A survey's fertility chapter: its analyses, its sentences and its sections."""
