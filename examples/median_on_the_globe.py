"""Find the meeting place with the least total flying for offices around the Pacific."""

import gwfast

offices = {  # latitude, longitude, travellers
    "Tokyo": (35.68, 139.69, 14),
    "Sydney": (-33.87, 151.21, 9),
    "Auckland": (-36.85, 174.76, 5),
    "Vancouver": (49.28, -123.12, 8),
    "Los Angeles": (34.05, -118.24, 12),
}
lat, lon, travellers = zip(*offices.values(), strict=True)
meeting = gwfast.geo.solve(lat, lon, weights=travellers, loss="absolute", unit="km")

if __name__ == "__main__":
    print(f"meet at {meeting.lat:.3f}, {meeting.lon:.3f}; {meeting.message}")
    print(f"the mean flight is {meeting.fun / sum(travellers):.0f} km")
