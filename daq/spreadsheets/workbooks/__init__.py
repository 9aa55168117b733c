"""xlsx, xls and ods files: their worksheets as rows of text, with how they look."""
