"""The steps of a job, each typed in and typed out."""
