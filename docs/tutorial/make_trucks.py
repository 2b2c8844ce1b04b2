"""Prints trucks.csv, the tutorial's synthetic log: two weeks of trucks at a depot."""

import math
import random
from datetime import datetime, timedelta

MEAN_GAP = 30  # Minutes between Poisson arrivals.
MEAN, SD = 24, 12  # Minutes of unloading, which are lognormal.
BLANK = 0.005  # The chance that an unloading time is missing.
FIRST, END = datetime(2026, 3, 2), datetime(2026, 3, 16)

sigma = math.sqrt(math.log(1 + (SD / MEAN) ** 2))
mu = math.log(MEAN) - sigma**2 / 2
draw = random.Random(1)

print("# Synthetic data from make_trucks.py")
print("Arrived,Unloading")
clock = FIRST
while (clock := clock + timedelta(minutes=draw.expovariate(1 / MEAN_GAP))) < END:
    unloading = timedelta(seconds=round(60 * draw.lognormvariate(mu, sigma)))
    print(f"{clock:%Y-%m-%d %H:%M:%S},{'' if draw.random() < BLANK else unloading}")
