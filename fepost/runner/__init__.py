"""Run a job or a sweep of jobs, resumably, and save and draw the results."""
