"""A simulated subject with known ground truth; see docs/reference/simulator.md."""

from sim_sources.simulation.ground_truth import PlantedSource
from sim_sources.simulation.options import ARTIFACTS, HAZARDS, Options
from sim_sources.simulation.recording import Simulation
from sim_sources.simulation.scenes import SCENES, make_scene

__all__ = ["ARTIFACTS", "HAZARDS", "SCENES", "Options", "PlantedSource", "Simulation", "make_scene"]
