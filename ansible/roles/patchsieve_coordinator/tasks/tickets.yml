- name: Wait until the coordinator answers
  ansible.builtin.command:
    argv: [patchsieve, ticket, list, "--ticket={{ patchsieve_coordinator_state }}/client.ticket"]
  register: patchsieve_tickets
  until: patchsieve_tickets.rc == 0
  retries: 10
  delay: 1
  changed_when: false
  check_mode: false

- name: Revoke tickets
  ansible.builtin.command:
    argv: [patchsieve, ticket, revoke, "{{ item }}", "--ticket={{ patchsieve_coordinator_state }}/client.ticket"]
  loop: "{{ patchsieve_revoked_users }}"
  when: item in patchsieve_tickets.stdout_lines | map("split") | map("last")
  changed_when: true

- name: Remove the revoked tickets
  ansible.builtin.file:
    path: "{{ patchsieve_coordinator_state }}/tickets/{{ item }}.ticket"
    state: absent
  loop: "{{ patchsieve_revoked_users }}"

- name: Issue tickets
  ansible.builtin.command:
    argv: [patchsieve, ticket, issue, "{{ item }}", --ticket=../client.ticket]
    chdir: "{{ patchsieve_coordinator_state }}/tickets"
    creates: "{{ patchsieve_coordinator_state }}/tickets/{{ item }}.ticket"
  loop: "{{ patchsieve_users }}"

- name: Keep the tickets' address current
  ansible.builtin.lineinfile:
    path: "{{ patchsieve_coordinator_state }}/tickets/{{ item }}.ticket"
    regexp: "^address "
    line: address tcp://{{ patchsieve_advertise_host }}:{{ patchsieve_port }}
  loop: "{{ patchsieve_users }}"
  diff: false

- name: Read the tickets
  ansible.builtin.slurp:
    src: "{{ patchsieve_coordinator_state }}/{{ 'client' if item == 'admin' else 'tickets/' + item }}.ticket"
  loop: "{{ ['admin'] + patchsieve_users }}"
  register: patchsieve_ticket_files
  no_log: true

- name: Make the local folder for tickets
  ansible.builtin.file:
    path: "{{ patchsieve_ticket_folder }}"
    state: directory
    mode: "0700"
  delegate_to: localhost
  become: false

- name: Save the tickets locally
  ansible.builtin.copy:
    content: "{{ item.content | b64decode }}"
    dest: "{{ patchsieve_ticket_folder }}/{{ item.item }}.ticket"
    mode: "0600"
  loop: "{{ patchsieve_ticket_files.results }}"
  delegate_to: localhost
  become: false
  no_log: true
