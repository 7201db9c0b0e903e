"""Where a topography comes from: lead fields, source maps, dipoles and electrode centres."""

from processors.localisation.electrode_centre import weighted_centres
from processors.localisation.head_sphere import Sphere, fit_sphere
from processors.localisation.leadfield import LeadField, from_forward, sphere_lead_field
from processors.localisation.localiser import POOR_GOODNESS, Dipole, Localiser, sharpen

__all__ = [
    "POOR_GOODNESS",
    "Dipole",
    "LeadField",
    "Localiser",
    "Sphere",
    "fit_sphere",
    "from_forward",
    "sharpen",
    "sphere_lead_field",
    "weighted_centres",
]
