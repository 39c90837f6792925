"""Tables in text. docs/studies/reading.md states the model, and each module has one part of it."""
