"""The study language: text -> syntax tree -> checked study -> results."""
