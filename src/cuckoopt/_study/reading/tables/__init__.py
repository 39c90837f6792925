"""Tables in text. docs/reading.md states the model, and each module has one part of it."""
