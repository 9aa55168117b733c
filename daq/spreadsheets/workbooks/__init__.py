"""Read the worksheets of xlsx, xls and ods files as rows of text, with their formatting."""
