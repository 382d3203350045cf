#!/usr/bin/env bash
# Usage: docker/build.sh FOLDER
# Builds bcdnet from this checkout, with the quickstart's packages, and leaves its .deb in FOLDER.
set -euo pipefail
# shellcheck source=launch/lib/setup.sh
source "$(dirname "$0")/../launch/lib/setup.sh"

install_packages build deb arrow
folder=$(mktemp -d)
build "$folder" -DBCDNET_PYARROW_DIR="$(pyarrow_folder)"
(cd "$folder" && cpack)
install -D --mode=644 --target-directory="$1" "$folder"/*.deb
