"""What a result needs on its way in: to be read, and to be logged."""
