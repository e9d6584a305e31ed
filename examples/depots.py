"""Place four depots for shops in twenty towns, and see what two limits add to the haulage."""

from pathlib import Path

import gwfast

CAPACITY, REACH = 45, 230  # lorry loads a week, and km

shops = gwfast.read(Path(__file__).with_name("shops.csv"))
lat, lon = shops.points.T
free = gwfast.geo.locate(lat, lon, 4, weights=shops.weights)
limited = gwfast.geo.locate(
    lat, lon, 4, weights=shops.weights, capacity=CAPACITY, max_distance=REACH
)

if __name__ == "__main__":
    for (north, east), load in zip(limited.x, limited.loads, strict=True):
        print(f"a depot at {north:.2f}, {east:.2f} sends {load:.0f} loads")
    print(f"the limits add {limited.fun / free.fun - 1:.0%} to the haulage; {limited.message}")
