- name: Make the package's folder
  ansible.builtin.file:
    path: /var/cache/patchsieve
    state: directory
    mode: "0755"

- name: Copy the package
  ansible.builtin.copy:
    src: "{{ patchsieve_package_file.stat.path | realpath }}"
    dest: /var/cache/patchsieve/new.deb
    mode: "0644"

- name: Look for a store
  ansible.builtin.stat:
    path: "{{ patchsieve_coordinator_state }}/store"
  register: patchsieve_store

- name: Back up the store with the old program
  ansible.builtin.command:
    argv:
      - runuser
      - --user=patchsieve
      - --
      - /usr/bin/patchsieve
      - backup
      - --state={{ patchsieve_coordinator_state }}
      - "{{ patchsieve_coordinator_state }}/backups/{{ ansible_date_time.iso8601_basic_short }}"
  changed_when: true
  when:
    - patchsieve_backup_before_upgrade | bool
    - patchsieve_store.stat.exists
    - patchsieve_installed.results[0].stat.exists

- name: Look for a worker
  ansible.builtin.stat:
    path: /etc/systemd/system/patchsieve-worker.service
  register: patchsieve_old_worker

# It hands back its shard, and never meets the helper programs of another build.
- name: Stop the worker
  ansible.builtin.include_role:
    name: patchsieve_service
    tasks_from: stop
  vars:
    patchsieve_service_name: patchsieve-worker
  when: patchsieve_old_worker.stat.exists

- name: Update apt's lists
  ansible.builtin.apt:
    update_cache: true
    cache_valid_time: 3600

# The apt module would skip a package whose version is installed.
- name: Install the package  # noqa: command-instead-of-module
  ansible.builtin.command: >-
    apt-get install --yes --reinstall --allow-downgrades --no-install-recommends
    -o DPkg::Lock::Timeout=600 /var/cache/patchsieve/new.deb
  environment:
    DEBIAN_FRONTEND: noninteractive
  changed_when: true

- name: Note that it is installed
  ansible.builtin.command:
    cmd: mv new.deb installed.deb
    chdir: /var/cache/patchsieve
  changed_when: true
  when: not ansible_check_mode
