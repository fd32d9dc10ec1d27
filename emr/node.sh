#!/bin/bash
# usage: node.sh RUN_FOLDER DIGEST [PYTHON_ARGUMENT...]
#
# Builds RUN_FOLDER/sources.tar.gz into an environment on this node, unless that is done, then runs its
# Python with the remaining arguments. It is the bootstrap action, and with arguments also the step.
# The packages of RUN_FOLDER/requirements.txt come from an index, or from RUN_FOLDER/wheels.tar if that
# file says --no-index. pip's own variables and configuration files apply.
set -euo pipefail
umask 022 # tasks run as another user
run=$1
home=${GRAPHMR_NODE_DIR:-/opt/graphmr}
environment=$home/$2
shift 2

can_compile() {
  command -v gcc && command -v g++ && command -v python3.11 &&
    test -f "$(python3.11 -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h"
} >/dev/null

# At boot, the system's own updates hold rpm's lock for a while, and may clear dnf's cache under it.
install_compiler() {
  for _ in {1..20}; do
    sudo dnf install -y -q gcc gcc-c++ python3.11 python3.11-devel && return
    sleep 10
  done
  return 1
}

fetch() {
  aws s3 cp --only-show-errors "$run/$1" "$scratch/$1"
}

pip_install() {
  "$environment/bin/python" -m pip install --quiet --disable-pip-version-check "$@"
}

build() {
  can_compile || install_compiler
  mkdir -p "$home" 2>/dev/null || sudo install -d -o "$(id -u)" "$home"
  exec 9>"$environment.lock" # a joined cluster may run steps side by side
  flock 9
  test ! -e "$environment/built" || return 0
  fetch sources.tar.gz
  fetch requirements.txt
  if grep -qx -e --no-index "$scratch/requirements.txt"; then
    fetch wheels.tar
    mkdir "$scratch/wheels"
    tar -xf "$scratch/wheels.tar" -C "$scratch/wheels"
    export PIP_NO_INDEX=1 PIP_FIND_LINKS=$scratch/wheels
  fi
  mkdir "$scratch/graphmr"
  tar -xzf "$scratch/sources.tar.gz" -C "$scratch/graphmr"
  python3.11 -m venv --clear "$environment"
  pip_install -r "$scratch/requirements.txt"
  pip_install --no-deps "$scratch/graphmr"
  touch "$environment/built"
}

if [[ ! -e $environment/built ]]; then
  scratch=$(mktemp -d)
  # Not `if build`: in a condition, bash would carry on past a command that fails.
  set +e
  (set -e; build) >"$scratch/install.log" 2>&1
  status=$?
  set -e
  if ((status)); then
    cat "$scratch/install.log" >&2
    # EMR copies its own logs minutes later, and on a joined cluster perhaps never.
    aws s3 cp --only-show-errors "$scratch/install.log" "$run/install.log" || true
  fi
  rm -rf "$scratch"
  ((status == 0)) || exit "$status"
fi

(($#)) || exit 0
if [[ -d /usr/lib/hadoop ]]; then
  export HADOOP_HOME=${HADOOP_HOME:-/usr/lib/hadoop} HADOOP_CONF_DIR=${HADOOP_CONF_DIR:-/etc/hadoop/conf}
fi
if [[ -d /usr/lib/spark ]]; then
  export SPARK_HOME=${SPARK_HOME:-/usr/lib/spark}
fi
exec "$environment/bin/python" -P "$@" # nothing in the current folder may hide our packages
