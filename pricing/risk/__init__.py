"""What a desk needs beyond a price, written once for every smile."""
