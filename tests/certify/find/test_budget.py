import math

import pytest

from workbench.budget import container_limit


@pytest.mark.parametrize(
    ("groups", "files", "limit"),
    [
        ("0::/", {"memory.max": "2000"}, 2000),
        ("0::/", {"memory.max": "max"}, math.inf),
        ("0::/hub/user", {"hub/memory.max": "1000", "hub/user/memory.max": "max"}, 1000),
        ("3:cpu:/a\n2:memory:/docker/b", {"memory/memory.limit_in_bytes": "500"}, 500),
        ("2:memory:/a", {"memory/a/memory.limit_in_bytes": "70", "memory/b/memory.max": "1"}, 70),
        ("", {}, math.inf),
    ],
)
def test_the_limit_of_a_container(tmp_path, groups, files, limit):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert container_limit(tmp_path) == limit
