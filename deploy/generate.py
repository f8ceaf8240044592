"""Write the files that are made from the code: `make generated`. A test fails if one is out of date."""

import json
from pathlib import Path

from daemon.cli.options import all_keys
from daemon.config.reference import reference
from daemon.messages.schemas import MESSAGES, json_schema
from deploy.grafana.dashboard import dashboard

ROOT = Path(__file__).resolve().parent.parent


def generated() -> dict[Path, str]:
    return {
        ROOT / "docs/settings.md": reference(all_keys().values()),
        ROOT / "deploy/grafana/dashboards/hubline.json": json.dumps(dashboard(), indent=1) + "\n",
        **{ROOT / f"deploy/schemas/{name}.schema.json": json_schema(name) for name in MESSAGES},
    }


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
