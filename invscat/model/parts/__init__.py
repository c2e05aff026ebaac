"""One file for each kind of part. `invscat.model.catalogue` lists them."""
