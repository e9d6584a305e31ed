"""Site a recycling plant near six towns, but not in any of them. Lengths are in km."""

import numpy as np

import gwfast

towns = np.array([[2.0, 3], [9, 1], [15, 5], [13, 12], [4, 11], [8, 7]])
thousands_of_people = np.array([12, 8, 15, 10, 9, 30])
ideal_distances = np.array([4, 3, 4, 4, 3, 5])

# With a < 0, being too near costs exponentially, and being too far only linearly.
problem = gwfast.Problem(towns, ideal_distances, thousands_of_people, loss="linex", a=-1)
plant = problem.solve()
# The site with the least haulage ignores the ideal distances.
cheapest = gwfast.solve(towns, weights=thousands_of_people, loss="absolute")

if __name__ == "__main__":
    for name, site in (("plant", plant), ("least haulage", cheapest)):
        clearance = np.linalg.norm(towns - site.x, axis=1).min()
        print(f"{name}: {site.x.round(2)}, {clearance:.2f} km from a town; {site.message}")
