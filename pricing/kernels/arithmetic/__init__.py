"""Elementary functions and array chores, written so that loops around them vectorise."""
