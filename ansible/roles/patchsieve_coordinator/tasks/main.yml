- name: Check the users' names
  ansible.builtin.assert:
    that:
      - item is match("[A-Za-z0-9][A-Za-z0-9_.@-]{0,63}$")
      - item not in ["admin", "client", "worker"]
      - item not in patchsieve_users | intersect(patchsieve_revoked_users)
    fail_msg: >-
      '{{ item }}': a user's name has at most 64 letters, digits and -_.@, is not admin, client or
      worker, and is in only one of patchsieve_users and patchsieve_revoked_users
    quiet: true
  loop: "{{ patchsieve_users + patchsieve_revoked_users }}"

- name: Install patchsieve
  ansible.builtin.import_role:
    name: patchsieve_package

- name: Add the coordinator's user
  ansible.builtin.user:
    name: patchsieve
    system: true
    home: "{{ patchsieve_coordinator_state }}"
    create_home: false
    shell: /usr/sbin/nologin

- name: Make the coordinator's folders
  ansible.builtin.file:
    path: "{{ item }}"
    state: directory
    owner: patchsieve
    group: patchsieve
    mode: "0700"
  loop:
    - "{{ patchsieve_coordinator_state }}"
    - "{{ patchsieve_coordinator_state }}/tickets"

- name: Write the coordinator's unit
  ansible.builtin.template:
    src: patchsieve-coordinator.service.j2
    dest: /etc/systemd/system/patchsieve-coordinator.service
    mode: "0644"
  register: patchsieve_coordinator_unit

- name: Run the coordinator
  ansible.builtin.import_role:
    name: patchsieve_service
  vars:
    patchsieve_service: "{{ patchsieve_coordinator_service }}"
    patchsieve_service_outdated: "{{ patchsieve_coordinator_unit.changed }}"

- name: Hand out the tickets
  ansible.builtin.import_tasks: tickets.yml
