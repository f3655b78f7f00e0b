# Installs or upgrades a cluster. docs/deploy.md describes it.
- name: Set up the coordinator
  hosts: coordinator
  tags: [coordinator]
  become: true
  roles:
    - patchsieve_coordinator

- name: Set up the workers
  hosts: workers
  tags: [workers]
  become: true
  roles:
    - patchsieve_worker
