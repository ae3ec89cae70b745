"""Prints synthetic_book.csv: made-up swaptions within the synthetic cube."""

import random

draw = random.Random(1)
print("id,product,notional,expiry,tenor,strike (%),option_type,settlement")
for number in range(1, 13):
    notional = draw.choice((-50, -20, 10, 25, 100)) * 1_000_000
    expiry = draw.choice(("9M", "1Y", "18M", "3Y", "5Y", "2028-09-15"))
    tenor, strike = draw.choice(("2Y", "3Y", "5Y", "7Y", "10Y")), draw.randrange(-2, 7) / 4
    kind = draw.choice(("payer", "receiver", "straddle"))
    settlement = draw.choice(("physical", "physical", "cash"))
    print(f"S{number:02},swaption,{notional},{expiry},{tenor},{strike},{kind},{settlement}")
