"""The data to fit, the interface of a part, and the Model made of parts. Concrete parts are in `invscat.parts`."""
