"""The two routes of a result: bare numbers straight into C, and all else through the judge."""
