"""Import bench spreadsheets, with the same checks and calculations as live runs."""
