"""The best policy for a top group at some prices: its assets together, with set-ups and hours down."""
