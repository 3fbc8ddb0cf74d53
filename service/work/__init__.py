"""Work outside requests: the Dask cluster, the processes that read files, and the threads that drive them."""
