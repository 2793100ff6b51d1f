"""One module for each page, with the requests that its forms send."""
