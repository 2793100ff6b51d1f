"""The job folder on disk."""
