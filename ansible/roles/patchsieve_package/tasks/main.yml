# Leaves the package's checksum in patchsieve_package_file.stat.checksum.
- name: Look at the package
  ansible.builtin.stat:
    path: "{{ patchsieve_deb }}"
    checksum_algorithm: sha256
    follow: true
    get_mime: false
  delegate_to: localhost
  become: false
  register: patchsieve_package_file

- name: Require the package
  ansible.builtin.assert:
    that: patchsieve_package_file.stat.isreg | default(false)
    fail_msg: "patchsieve_deb must name the .deb that cpack made, but '{{ patchsieve_deb }}' is no file"
    quiet: true

- name: Require apt
  ansible.builtin.assert:
    that: ansible_pkg_mgr == "apt"
    fail_msg: "The roles install a .deb with apt, but this host has {{ ansible_pkg_mgr }}"
    quiet: true

# Two builds may have one version number, so the checksum decides.
- name: Look at what is installed
  ansible.builtin.stat:
    path: "{{ item }}"
    checksum_algorithm: sha256
    get_mime: false
  loop:
    - /usr/bin/patchsieve
    - /var/cache/patchsieve/installed.deb
  register: patchsieve_installed

- name: Install or upgrade
  ansible.builtin.include_tasks: install.yml
  when: >-
    not patchsieve_installed.results[0].stat.exists or
    patchsieve_installed.results[1].stat.checksum | default("") != patchsieve_package_file.stat.checksum
