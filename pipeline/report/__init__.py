"""Results as pages and workbooks for people to read."""
