"""What the commands do with a scenario."""
