# Tests the ATM and its bank, and leaves the reports in results/compose:
#
#   docker compose up --build --exit-code-from tester
#   ATM_FAULT=wrong-cash docker compose up --build --exit-code-from tester
#
# The ports and the unit match scenarios/atm/compose.toml. See docs/docker.md.

x-tioco: &tioco
  build:
    context: .
    args:
      RUST_IMAGE: ${RUST_IMAGE:-rust:1-trixie}
      RUNTIME_IMAGE: ${RUNTIME_IMAGE:-debian:trixie-slim}
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Docker answers for running containers, and must not ask an outside server about the others.
  dns: 127.0.0.1

x-health: &health
  interval: 3s
  timeout: 10s
  retries: 5

services:
  bank:
    <<: *tioco
    command: >
      demo bank --unit 500ms --delay 0.5
      --listen 0.0.0.0:7410=accept
      --listen 0.0.0.0:7411=refuse
      --listen 0.0.0.0:7412=silent
      --listen 0.0.0.0:7413=stray
      --listen 0.0.0.0:7414=unsolicited
    healthcheck:
      <<: *health
      test: [CMD, listening, "7410", "7411", "7412", "7413", "7414"]

  atm:
    <<: *tioco
    environment:
      ATM_FAULT: ${ATM_FAULT:-none}
    # The model's tr2 needs a fee and tr11 needs none, so there is a service for each.
    entrypoint: [bash, -c]
    command:
      - |
        atm() { tioco demo atm --unit 500ms --bank tester:7402 --fault "$$ATM_FAULT" "$$@"; }
        atm --listen 0.0.0.0:7400 --fee 1 &
        atm --listen 0.0.0.0:7401 --fee 0 &
        wait -n
    healthcheck:
      <<: *health
      test: [CMD, listening, "7400", "7401"]

  tester:
    <<: *tioco
    depends_on:
      atm: { condition: service_healthy }
      bank: { condition: service_healthy }
    # The name of a stopped bank may get no answer. Giving up before the ATM does makes the run an
    # ERROR that names the bank, instead of an INCONCLUSIVE one.
    dns_opt: ["timeout:1", "attempts:1"]
    volumes:
      - ./results:/results
      - ./docker-compose.yml:/checkout:ro
    # Root only hands the results folder to the checkout's owner; tioco runs without it.
    user: root
    cap_add: [CHOWN, DAC_OVERRIDE, KILL, SETGID, SETUID]
    entrypoint: [as-owner, /checkout, /results/compose, tioco]
    # From here, the paths that tioco prints are right on the host too.
    working_dir: /
    command: run /opt/tioco/scenarios/atm/compose.toml --out results/compose ${TIOCO_OPTIONS:-}

networks:
  default:
    internal: true
