"""`fepost schema`: print the JSON Schema of job files."""

import json


def schema() -> None:
    """Print the JSON Schema of job files.

    With it, an editor can complete and check the keys of a job. It includes the installed plug-ins.
    """
    from fepost.job.json_schema import job_schema

    print(json.dumps(job_schema(), indent=1))
