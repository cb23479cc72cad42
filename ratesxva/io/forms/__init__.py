"""Text files, workbooks and the cells in them, whatever the table."""
