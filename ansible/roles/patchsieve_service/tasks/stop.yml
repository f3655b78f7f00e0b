# Takes patchsieve_service_name, whose unit file must exist.
- name: Stop {{ patchsieve_service_name }}
  ansible.builtin.systemd:
    name: "{{ patchsieve_service_name }}"
    state: stopped
    daemon_reload: true
  when: ansible_service_mgr == "systemd"

- name: Stop, without systemd, {{ patchsieve_service_name }}
  ansible.builtin.command:
    argv:
      - start-stop-daemon
      - --stop
      - --retry=TERM/90/KILL/5
      - --remove-pidfile
      - --pidfile=/run/{{ patchsieve_service_name }}.pid
      - --name=patchsieve
  register: patchsieve_stopped
  changed_when: patchsieve_stopped.rc == 0
  failed_when: patchsieve_stopped.rc > 1
  when: ansible_service_mgr != "systemd"
