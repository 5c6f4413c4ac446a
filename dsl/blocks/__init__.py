"""The named blocks. Each module checks one kind, and gives the study a step that runs it."""
