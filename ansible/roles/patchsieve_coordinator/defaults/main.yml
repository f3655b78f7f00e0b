# Where the coordinator listens, and the name by which the others reach it.
patchsieve_listen_host: 0.0.0.0
patchsieve_advertise_host: "{{ ansible_host | default(inventory_hostname) }}"
patchsieve_port: 7450

# More flags for `patchsieve serve`, such as [--lease, 30].
patchsieve_coordinator_flags: []

# Each of the users gets a ticket. A name that moves to the second list loses it.
patchsieve_users: []
patchsieve_revoked_users: []

# Receives the users' tickets and admin.ticket, on the machine that runs Ansible.
patchsieve_ticket_folder: "{{ playbook_dir }}/tickets"
