"""From files to checked birth histories."""
