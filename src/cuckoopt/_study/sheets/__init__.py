"""Driving a study through spreadsheets: `ask`, `tell` and `export`."""
