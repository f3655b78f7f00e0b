patchsieve_coordinator_service:
  name: patchsieve-coordinator
  user: patchsieve
  command: >-
    {{ ["/usr/bin/patchsieve", "serve", "--state", patchsieve_coordinator_state,
        "--listen", "tcp://%s:%s" % (patchsieve_listen_host, patchsieve_port),
        "--advertise", "tcp://%s:%s" % (patchsieve_advertise_host, patchsieve_port)]
       + patchsieve_coordinator_flags }}
