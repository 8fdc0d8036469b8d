"""Small areas: how they are related, and their smoothed fertility."""
