"""What every stage shares: the `Table` of cells, and what one name or one cell can say."""
