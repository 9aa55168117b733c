"""The HTML pages, with one module for each subject."""
