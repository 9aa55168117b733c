"""Reading and writing people's spreadsheets."""
