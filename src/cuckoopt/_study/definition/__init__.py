"""Reading a study file: its keys, its parameters, and the files that it names."""
