"""Bytes to text, tables, numbers and times, however a person or a spreadsheet saved them."""
