"""Studies: an optimizer kept in a journal, fed by an external program or by results files."""
