"""The image and the compose file, under buildah, which needs no engine and pulls nothing."""

import shlex

import pytest
from debian_host import bare_debian, cache_variables
from harness import ROOT
from installation import check_example, example_script, output_of

pytestmark = pytest.mark.deployment

BUILDAH = {"BUILDAH_ISOLATION": "chroot", "STORAGE_DRIVER": "vfs"}


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    """With the image `patchsieve`."""
    with bare_debian(tmp_path_factory) as host:
        host.install("buildah", "iproute2")
        host.clone("/src")
        settings = " ".join(f"--env {name}={value}"
                            for name, value in cache_variables("/src").items())
        host.run(f"""
            base=$(buildah from scratch)
            buildah add -q $base /shared/base.tar /
            buildah commit -q $base debian
            buildah run $base sh -c 'apt-get update -qq && apt-get install -y -qq ccache'
            buildah config {settings} $base
            buildah commit -q --rm $base cached
            buildah bud --pull-never --build-arg BASE=debian --build-arg BUILD_BASE=cached \\
              -v /shared/ccache:/shared/ccache:ro -f /src/docker/Dockerfile -t patchsieve /src
            """, variables=BUILDAH)
        yield host


def run_in(host, image, script):
    return host.run(f"buildah run $(buildah from --pull-never {image}) sh -ec "
                    + shlex.quote(script), variables=BUILDAH)


def test_the_image_runs_the_example_and_not_as_root(host):
    output = run_in(host, "patchsieve", "id; test ! -e /src; test -z $(command -v cmake); cd\n"
                    + example_script("/usr", flags=""))
    assert "uid=10001(patchsieve)" in output
    check_example(output)


def test_a_toolchain_can_be_added(host):
    host.run("buildah bud --pull-never -f /src/docker/toolchain.Dockerfile -t mine /src/docker",
             variables=BUILDAH)
    output = run_in(host, "mine", """
        id; mkdir ~/p; cd ~/p
        echo 'int main(void) { return 1; }' > a.c
        printf '%s\\n' 'project(a C)' 'add_executable(a a.c)' 'enable_testing()' \\
          'add_test(NAME a COMMAND a)' > CMakeLists.txt
        patchsieve init""")
    assert "uid=10001" in output and "1 test, of which 1 fails" in output


def service_command(name, service, replica=0, arguments=None):
    """What Compose would start, with folders of /volumes for its volumes."""
    volumes = []
    for volume in service["volumes"]:
        source, *rest = volume.split(":")
        if not rest:
            source, rest = f"{name}-{replica}", [source]
        folder = source.replace(str(ROOT), "/src") if "/" in source else f"/volumes/{source}"
        volumes += ["-v", ":".join([folder, *rest])]
    command = [*service.get("entrypoint", ["patchsieve"]), *(arguments or service["command"])]
    return (f"buildah run --cap-drop ALL {shlex.join(volumes)} -v /patches:/patches:ro "
            f"$(buildah from --pull-never --add-host coordinator:127.0.0.1 {service['image']}) "
            + shlex.join(command))


def test_the_services_of_the_compose_file_make_a_cluster(host):
    import yaml  # Only scripts/test-deployment installs it.
    services = yaml.safe_load(output_of(
        "docker-compose", "-f", ROOT / "docker/compose.yaml", "--profile", "client", "config",
        env={"PATH": "/usr/bin", "PATCHSIEVE_SLOTS": "1"}))["services"]

    def start(name, **options):
        return service_command(name, services[name], **options)

    output_of("python3", ROOT / "examples/calendar/propose.py", host.root / "patches")
    ticket = ["--ticket", "/tickets/client/client.ticket"]
    health = services["coordinator"]["healthcheck"]["test"][2:]
    script = f"""
        ip link set lo up; mkdir /volumes; cd /volumes
        install -d -o 10001 -g 10001 store worker-ticket client-ticket worker-1 worker-2
        {start("coordinator")} &
        timeout 120 sh -c 'until [ -e store/client.ticket ]; do sleep 1; done'
        {start("coordinator", arguments=health)}
        {start("tickets")}
        {start("worker", replica=1)} &
        {start("worker", replica=2)} &
        {start("client", arguments=["submit", *ticket, "/patches"])}
        {start("client")}
        """
    output = host.run("timeout 400 unshare --net --pid --mount-proc --kill-child sh -ec "
                      + shlex.quote(script), variables=BUILDAH)

    check_example(output)
    assert output.rpartition("WORKER")[2].count("idle") == 2
