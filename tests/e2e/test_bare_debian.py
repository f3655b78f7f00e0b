"""From a Debian 12 that has nothing but apt, which shows that the lists of packages are whole."""

import re

import pytest
from debian_host import bare_debian, cache_variables
from installation import check_example, example_script, package

pytestmark = pytest.mark.deployment


@pytest.fixture
def host(tmp_path_factory):
    with bare_debian(tmp_path_factory) as host:
        host.run("useradd -m student")
        yield host


def test_the_package_runs_the_example(host):
    deb = package(host.shared / "package").relative_to(host.shared)
    host.run("apt-get update -qq; DEBIAN_FRONTEND=noninteractive "
             f"apt-get install -y -qq /shared/{deb}")

    output = host.run(example_script("/usr"), user="student")

    check_example(output)
    assert "warning" not in output


def test_the_readme_commands_and_an_installation_from_a_clone(host):
    host.install("ccache")
    host.clone("/src")
    variables = cache_variables("/src")

    check_example(host.run("cd /src; scripts/demo", variables=variables))

    host.run("cmake --install /src/build --prefix /opt/lab; tar -cf /root/src.tar /src; rm -r /src")
    check_example(host.run(example_script("/opt/lab"), user="student"))

    output = host.run("tar -xf src.tar -C /; /src/scripts/test", variables=variables)
    assert "100% tests passed" in output and re.search(r"^\d+ passed", output, re.M)
