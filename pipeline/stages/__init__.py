"""The stages of a study. Each joins settings and stored results to the science, in `run(job)`."""
