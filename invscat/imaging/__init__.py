"""Range profiles and focused images, with no model of the target. `invscat.image` gives images that draw themselves."""

from invscat.imaging.focusing import focus
from invscat.imaging.forming import form_image
from invscat.imaging.image import Image, Peak
from invscat.imaging.profiles import RangeProfiles, range_profiles

__all__ = ["Image", "Peak", "RangeProfiles", "focus", "form_image", "range_profiles"]
