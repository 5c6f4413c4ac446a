"""Writes simulated_bars.csv: SIMULATED test results with the statistics that Mohammed (2021) publishes.

The sample sizes, diameters and elongations follow its Appendix A, and the strengths the Gumbel (min) fits of its
Appendix D. The thesis gives no correlation; 0.8 between the two strengths is assumed.
"""

from pathlib import Path

import numpy as np
from scipy import special

# Size, count, and the mean and sd of the diameter and of the elongation.
SIZES = (
    (10, 240, 9.676, 0.204, 11.891, 3.342),
    (12, 249, 11.398, 0.525, 12.925, 3.314),
    (16, 275, 15.349, 0.625, 12.572, 2.578),
    (20, 194, 19.180, 0.790, 14.602, 2.879),
    (25, 110, 24.283, 0.802, 14.484, 2.683),
)
WEAKEST = 0.001
"""The share of the yield strength's law that is cut off: its tail reaches below zero."""


def main() -> None:
    generator = np.random.default_rng(2021)
    lines = [
        "SIMULATED from published statistics; these are not real tests",
        "",
        "Size (mm),Diameter (mm),Yield strength (MPa),Ultimate strength (MPa),Elongation (%)",
    ]
    for size, count, diameter, diameter_sd, elongation, elongation_sd in SIZES:
        u = generator.standard_normal((4, count))
        u[1] = special.ndtri(WEAKEST + (1 - WEAKEST) * special.ndtr(u[1]))
        reduced = np.log(-special.log_ndtr(-np.array([u[1], 0.8 * u[1] + 0.6 * u[2]])))
        fy = 522.68 + 62.886 * reduced[0]
        fu = np.maximum(650.24 + 49.682 * reduced[1], fy)
        rows = zip(diameter + diameter_sd * u[0], fy, fu, elongation + elongation_sd * u[3], strict=True)
        lines += [f"{size},{row[0]:.2f},{row[1]:.1f},{row[2]:.1f},{row[3]:.1f}" for row in rows]
    Path(__file__).with_name("simulated_bars.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
