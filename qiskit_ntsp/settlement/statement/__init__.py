"""What an analyst reports of a settlement: closing figures, participants, liquidity, penalties."""
