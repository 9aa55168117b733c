"""The rules that derive findings from the records, and the views that show them."""
