"""What the app does to a job, and shows of it, apart from pages and requests."""
