# Each role's defaults/main.yml lists the other variables.
all:
  vars:
    patchsieve_deb: "{{ playbook_dir }}/../build/patchsieve_0.1.0_amd64.deb"
    patchsieve_users: [student]
    patchsieve_toolchain: [g++, make, cmake]
  children:
    coordinator:
      hosts:
        head.example.org:
    workers:
      hosts:
        node[01:04].example.org:
