"""Terminal, JSON, JUnit and HTML output. Each reads results and nothing else."""
