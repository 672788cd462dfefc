"""Stage 3, `Table` to `Layout`: which column plays which role."""
