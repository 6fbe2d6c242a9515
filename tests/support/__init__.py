from pathlib import Path

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples"


def as_dicts(results):
    return [result.as_dict() for result in results]
