"""The app: it parses a request, asks the workbench, and fills a page."""
