"""The SQLite file that holds a study's results, through kills and changes of the study."""
