"""What follows the horizon: the least expected cost of keeping an asset for ever."""
