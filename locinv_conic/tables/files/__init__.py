"""From bytes on disk to sheets of raw cells, and to settings."""
