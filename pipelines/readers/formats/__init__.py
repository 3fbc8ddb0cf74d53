"""One module for each format. `pipelines.readers.registry` lists them."""
