# The packages that the projects' builds and tests need. All workers must have the same versions.
# For Java, add default-jdk-headless, and maven, gradle or ant.
patchsieve_toolchain: [g++, make]

# Cached projects and workspaces, on a local disk.
patchsieve_worker_state: /var/lib/patchsieve-worker

# The flags for `patchsieve worker`; add [-j, 8] or [--disk-budget, 100], for example.
patchsieve_worker_flags: [--require-sandbox]
