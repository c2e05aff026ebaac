"""Reading instruments' and solvers' files, and writing the native one."""

from invscat.io.reading import read
from invscat.io.writing import write

__all__ = ["read", "write"]
