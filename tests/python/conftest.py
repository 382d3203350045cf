# xdist's controller imports the class of each warning that a worker reports.
import package  # noqa: F401
