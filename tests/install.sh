#!/usr/bin/env bash
# Installs the last commit as a wheel, as an sdist and from git, each into a new environment, and runs
# the main job from outside the checkout. Usage: tests/install.sh PYTHON [wheel] [sdist] [git]
set -euo pipefail
python=$1 repository=$(cd "$(dirname "$0")/.." && pwd) place=$(mktemp -d)
shift
trap 'rm -rf "$place"' EXIT
cd "$place"

git clone --quiet "$repository" source
printf '1 2\n2 3\n3 1\n3 4\n4 1\n' >edges.txt

for way in "$@"; do
  if [[ $way != git && ! -d source/dist ]]; then
    make -C source wheel PYTHON="$python" >made.log 2>&1 || { cat made.log; exit 1; }
  fi
  "$python" -m venv "$way"
  case $way in
    git) "$way/bin/pip" install --quiet "git+file://$repository" ;;
    sdist) "$way/bin/pip" install --quiet source/dist/*.tar.gz ;;
    wheel) CC=false "$way/bin/pip" install --quiet --only-binary :all: source/dist/*manylinux*.whl ;;
  esac
  for runner in inline local; do
    "$way/bin/graphmr" triangles edges.txt -r "$runner" --json --quiet | grep -q '"triangles": 2,'
  done
  "$way/bin/python" -c 'import graphmr; assert graphmr.triangles("edges.txt").summary["triangles"] == 2'
  echo "$("$python" --version), $way: $("$way/bin/graphmr" --version) counts 2 triangles, inline and local"
done
