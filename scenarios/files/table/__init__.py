"""The header and the rows below it: headings, labels and numbers."""
