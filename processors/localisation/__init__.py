"""Where a topography comes from: lead fields, source maps, dipoles and electrode centres."""

from processors.localisation.centre import weighted_centres
from processors.localisation.leadfield import LeadField, from_forward, sphere_lead_field
from processors.localisation.localiser import POOR_GOODNESS, Dipole, Localiser
from processors.localisation.maps import sharpen
from processors.localisation.sphere import Sphere, fit_sphere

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
