"""What each asset may do: options, listed or generated, and the table that holds them."""
