patchsieve_worker_service:
  name: patchsieve-worker
  user: patchsieve-worker
  command: >-
    {{ ["/usr/bin/patchsieve", "worker", "--ticket", "/etc/patchsieve/worker.ticket",
        "--state", patchsieve_worker_state] + patchsieve_worker_flags }}

patchsieve_coordinator_folder: >-
  {{ hostvars[groups.coordinator[0]].patchsieve_coordinator_state
     | default(patchsieve_coordinator_state) }}
