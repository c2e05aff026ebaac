"""Reading instruments' and solvers' files, and writing the native one."""

from invscat.io.inspection import Inspection, inspect
from invscat.io.reading import read
from invscat.io.writing import write

__all__ = ["Inspection", "inspect", "read", "write"]
