"""A fixed-base portal frame in PyNite, for portal_frame_fe.rel. Units: kN and m."""

from Pynite import FEModel3D

RIGID_AREA = 1000.0
"""So large that the members do not stretch, as the closed form of the study assumes."""


def sway(H: float, E: float, I_c: float, I_b: float, h: float, L: float) -> float:
    """The horizontal displacement of the beam under a horizontal force H at its level."""
    frame = FEModel3D()
    frame.add_material("steel", E, E / 2.6, 0.3, 0.0)
    frame.add_section("column", RIGID_AREA, I_c, I_c, I_c)
    frame.add_section("beam", RIGID_AREA, I_b, I_b, I_b)
    for name, x, y in (("A", 0.0, 0.0), ("B", 0.0, h), ("C", L, h), ("D", L, 0.0)):
        frame.add_node(name, x, y, 0.0)
    for start, end, section in (("A", "B", "column"), ("B", "C", "beam"), ("D", "C", "column")):
        frame.add_member(start + end, start, end, "steel", section)
    for foot in "AD":
        frame.def_support(foot, True, True, True, True, True, True)
    frame.add_node_load("B", "FX", H)
    frame.analyze_linear(check_stability=False, sparse=False)
    return float(frame.nodes["B"].DX["Combo 1"])
