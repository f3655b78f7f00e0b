# The package that cpack made, on the machine that runs Ansible. Required.
patchsieve_deb: ""

# Whether an upgrade first copies the store to backups/ in the coordinator's folder.
patchsieve_backup_before_upgrade: true

# The store, and the tickets.
patchsieve_coordinator_state: /var/lib/patchsieve
