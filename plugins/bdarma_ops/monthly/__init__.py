"""From shares to money: what each market, and any group of them, will recognise in each month."""
