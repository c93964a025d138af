"""Read users' data sets and Hessians, from files or from Python. It knows nothing of RSN."""
