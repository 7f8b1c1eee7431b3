import json
import sys


def schema() -> None:
    """Print the JSON Schema of job files, for an editor's completion and checks."""
    from fepost.job.json_schema import job_schema

    sys.stdout.write(json.dumps(job_schema(), indent=1) + "\n")
