"""Encodings, records and spreadsheets: users' files as text and rows."""
