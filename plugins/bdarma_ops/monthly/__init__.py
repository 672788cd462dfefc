"""What each market, and any group of them, will recognise on each day, and so in each month."""
