#!/usr/bin/env bash
# schemathesis.sh PROGRAM [OPTIONS]: sends made-up requests to every route of a demo, and fails on a 5xx.
# Those include webhooks to made-up hosts, so it all runs in a network namespace with nothing but loopback.
set -euo pipefail

if [ -z "${TRUNKMETER_TEST_IN_NAMESPACE:-}" ]; then
  as_root=()
  [ "$(id -u)" = 0 ] || as_root=(--map-current-user --keep-caps)
  TRUNKMETER_TEST_IN_NAMESPACE=1 exec unshare --net "${as_root[@]}" "$BASH" "$0" "$@"
fi
ip link set lo up
unset DATABASE_URL http_proxy HTTP_PROXY
folder=$(mktemp -d)
chmod 755 "$folder"
TMPDIR=$folder "$1" demo --listen 127.0.0.1:8380 >"$folder/log" 2>&1 &
server=$!
trap 'kill $server; wait $server; rm -rf "$folder"' EXIT
until grep -q 'is ready' "$folder/log"; do
  kill -0 $server
  sleep 1
done
cd "$folder"
month=$(date -d "$(date +%Y-%m-01) -1 day" +%Y-%m)
# With real names in the paths, most requests get past the 404.
cat >schemathesis.toml <<TOML
headers = { Authorization = "Bearer $("$1" token create --role admin --data trunkmeter-demo-*/data)" }

[parameters]
"path.operator" = "JUGO"
"path.month" = "$month"
TOML
cat >hooks.py <<'PYTHON'
import schemathesis

schemathesis.serializer.alias("application/x-ndjson", "application/json")
schemathesis.serializer.alias("application/toml", "text/plain")
PYTHON
export SCHEMATHESIS_HOOKS=hooks PYTHONPATH=$folder:${PYTHONPATH:-}
# Revoking could hit its own token.
schemathesis run http://127.0.0.1:8380/api/v1/openapi.json --checks not_a_server_error --max-examples 25 \
  --phases examples,coverage,fuzzing --exclude-operation-id revoke_token --request-timeout 120 "${@:2}" ||
  { grep ERROR log; exit 1; }
