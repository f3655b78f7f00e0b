- name: Install patchsieve
  ansible.builtin.import_role:
    name: patchsieve_package

- name: Install the projects' toolchain
  ansible.builtin.apt:
    name: "{{ patchsieve_toolchain }}"
    install_recommends: false
    cache_valid_time: 3600

# Not the coordinator's user, so that a host may be both without showing the store to a patch.
- name: Add the worker's user
  ansible.builtin.user:
    name: patchsieve-worker
    system: true
    home: "{{ patchsieve_worker_state }}"
    create_home: false
    shell: /usr/sbin/nologin

- name: Make the worker's folder
  ansible.builtin.file:
    path: "{{ patchsieve_worker_state }}"
    state: directory
    owner: patchsieve-worker
    group: patchsieve-worker
    mode: "0700"

- name: Make the ticket's folder
  ansible.builtin.file:
    path: /etc/patchsieve
    state: directory
    mode: "0755"

- name: Read the workers' ticket
  ansible.builtin.slurp:
    src: "{{ patchsieve_coordinator_folder }}/worker.ticket"
  delegate_to: "{{ groups.coordinator[0] }}"
  run_once: true  # noqa: run-once[task]
  register: patchsieve_worker_ticket
  no_log: true

- name: Write the ticket
  ansible.builtin.copy:
    content: "{{ patchsieve_worker_ticket.content | b64decode }}"
    dest: /etc/patchsieve/worker.ticket
    owner: patchsieve-worker
    group: patchsieve-worker
    mode: "0600"
  no_log: true
  register: patchsieve_worker_ticket_file

- name: Write the worker's unit
  ansible.builtin.template:
    src: patchsieve-worker.service.j2
    dest: /etc/systemd/system/patchsieve-worker.service
    mode: "0644"
  register: patchsieve_worker_unit

- name: Run the worker
  ansible.builtin.import_role:
    name: patchsieve_service
  vars:
    patchsieve_service: "{{ patchsieve_worker_service }}"
    patchsieve_service_outdated: "{{ patchsieve_worker_unit.changed or patchsieve_worker_ticket_file.changed }}"

# A worker calls only after it has tried its sandbox.
- name: Wait until the coordinator has heard from the worker
  ansible.builtin.command:
    argv: [patchsieve, status, --json, "--ticket={{ patchsieve_coordinator_folder }}/client.ticket"]
  delegate_to: "{{ groups.coordinator[0] }}"
  register: patchsieve_status
  until: >-
    patchsieve_status.rc == 0 and (patchsieve_status.stdout | from_json).workers
    | selectattr("name", "match", ansible_nodename | regex_escape + "-[^-]+$") | list | length > 0
  retries: 20
  delay: 1
  changed_when: false
  when: not ansible_check_mode
