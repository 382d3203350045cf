#!/bin/sh
# Usage: docker/install.sh FOLDER
# Installs the .deb in FOLDER with only what it needs to run, and adds the user bcdnet.
set -eu
export DEBIAN_FRONTEND=noninteractive
apt-get -qq update
apt-get -qq install --yes --no-install-recommends "$1"/*.deb
apt-get clean
rm -rf /var/lib/apt/lists/* "$1"/*.deb
useradd --create-home --uid 1000 bcdnet
