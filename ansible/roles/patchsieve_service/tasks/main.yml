# Keeps a service running. Takes patchsieve_service, with its name, user and command, and
# patchsieve_service_outdated, which asks for a restart.
- name: Stop the outdated {{ patchsieve_service.name }}
  ansible.builtin.import_tasks: stop.yml
  vars:
    patchsieve_service_name: "{{ patchsieve_service.name }}"
  when: patchsieve_service_outdated | bool

- name: Start, now and at boot, {{ patchsieve_service.name }}
  ansible.builtin.systemd:
    name: "{{ patchsieve_service.name }}"
    state: started
    enabled: true
    daemon_reload: true
  when: ansible_service_mgr == "systemd"

# For containers and the like. Of the unit's hardening, only the user's privileges are kept.
- name: Start, without systemd, {{ patchsieve_service.name }}
  ansible.builtin.command:
    argv: "{{ daemon + privileges + patchsieve_service.command | map('string') | list }}"
  vars:
    daemon:
      - start-stop-daemon
      - --start
      - --background
      - --make-pidfile
      - --pidfile=/run/{{ patchsieve_service.name }}.pid
      - --name=patchsieve
      - --output=/var/log/{{ patchsieve_service.name }}.log
      - --startas=/usr/bin/setpriv
      - --
    privileges:
      - --reuid={{ patchsieve_service.user }}
      - --regid={{ patchsieve_service.user }}
      - --init-groups
      - --reset-env
      - --no-new-privs
      - --bounding-set=-all
  register: patchsieve_started
  changed_when: patchsieve_started.rc == 0
  failed_when: patchsieve_started.rc > 1
  when: ansible_service_mgr != "systemd"
