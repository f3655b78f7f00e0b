# A cluster on one Docker host. docs/deploy.md describes it.
x-common: &common
  image: ${PATCHSIEVE_IMAGE:-patchsieve}
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  coordinator:
    <<: *common
    command: [serve, --state, /state, --listen, "tcp://0.0.0.0:7450", --advertise, "tcp://coordinator:7450"]
    volumes: ["store:/state"]
    restart: unless-stopped
    healthcheck:
      test: [CMD, patchsieve, ticket, list, --ticket, /state/client.ticket]
      interval: 5s
      start_period: 60s

  # Gives each ticket a volume of its own, so that workers see neither the store nor the other one.
  tickets:
    <<: *common
    entrypoint: [sh, -ec]
    command: ["cp /state/worker.ticket /tickets/worker; cp /state/client.ticket /tickets/client"]
    volumes: ["store:/state:ro", "worker-ticket:/tickets/worker", "client-ticket:/tickets/client"]
    depends_on:
      coordinator: {condition: service_healthy}

  worker:
    <<: *common
    command: [worker, --ticket, /tickets/worker/worker.ticket, --state, /state, -j, "${PATCHSIEVE_SLOTS:-2}"]
    # Each replica gets its own /state. It is a volume because an overlay cannot lie on another.
    volumes: ["worker-ticket:/tickets/worker:ro", /state]
    # Docker's default profiles forbid the namespaces and mounts that the sandbox is made of.
    security_opt: ["no-new-privileges:true", "seccomp=unconfined", "apparmor=unconfined"]
    init: true
    restart: unless-stopped
    depends_on:
      tickets: {condition: service_completed_successfully}

  client:
    <<: *common
    profiles: [client]
    command: [status, --ticket, /tickets/client/client.ticket]
    volumes: ["client-ticket:/tickets/client:ro", "${PATCHSIEVE_PROJECT:-../examples/calendar/project}:/project:ro"]

volumes:
  store:
  worker-ticket:
  client-ticket:
